import { byId } from './dom.js';

const STEPS = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 };

/** Returns whether the key was used. Enter and Space need nothing here: a row is a `details` element. */
function handleKey({ key, target }) {
  const search = byId('search');
  const summaries = [...byId('findings').querySelectorAll('summary')];
  const focus = (element) => {
    element?.focus();
    return element !== undefined;
  };
  if (target === search) return key === 'ArrowDown' && focus(summaries[0]);
  if (key === '/') {
    search.select();
    return focus(search);
  }
  if (target.matches('input, select')) return false;

  const details = target.closest('details');
  const index = summaries.indexOf(details?.firstElementChild);
  if (key === 'Escape' && details?.open) {
    details.open = false;
    return focus(summaries[index]);
  }
  const step = STEPS[key];
  // Outside the list, the arrows scroll the page.
  if (!details) return key === 'j' && focus(summaries[0]);
  return step !== undefined && focus(index + step < 0 ? search : summaries[index + step]);
}

addEventListener('keydown', (event) => {
  if (!event.ctrlKey && !event.metaKey && !event.altKey && handleKey(event)) event.preventDefault();
});
