// All text enters the page as text nodes. The server's Content-Security-Policy forbids markup from strings.

export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const created = document.createElement(tag);
  if (className) created.className = className;
  created.append(...children);
  return created;
}

export function holdsSelection(node) {
  const selection = getSelection();
  return !selection.isCollapsed && selection.containsNode(node, true);
}

/** Leaves alone text that is unchanged, and text that the reader has selected. */
export function setText(node, text) {
  if (node.textContent !== text && !holdsSelection(node)) node.textContent = text;
}

/** Resolves to whether it worked. If not, the node is left selected, for the reader to copy. */
export async function copyText(node) {
  try {
    await navigator.clipboard.writeText(node.textContent);
    return true;
  } catch {
    // There is no clipboard API on plain HTTP, except on localhost.
    getSelection().selectAllChildren(node);
    return document.execCommand('copy');
  }
}
