const GAP = ' … ';

/** Cuts the middle out of a text that is too long to keep, since a statement's ORDER BY and LIMIT stand at its end. */
export function shorten(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const half = Math.floor((maxLength - GAP.length) / 2);
  const head = text.slice(0, half).replace(/[\ud800-\udbff]$/, '');
  const tail = text.slice(-half).replace(/^[\udc00-\udfff]/, '');
  // A copy, because V8's slices would keep the whole original alive.
  return Buffer.from(head + GAP + tail).toString();
}
