import { byId, holdsSelection, setText } from './dom.js';
import { applyFilters, keyOf, offerRules, onFiltersChanged } from './filters.js';
import { FindingRow } from './finding-row.js';
import { number } from './format.js';

const PAGE = 50;
const list = byId('findings');
/** In the order in which they stand on the page. */
let rows = new Map();
let limit = PAGE;
let latest = { findings: [], now: 0 };

const isBeingRead = () => list.matches(':hover, :has([open], :focus-visible)') || holdsSelection(list);

export function showFindings(findings, now) {
  latest = { findings, now };
  offerRules(findings);
  render({ keepOrder: isBeingRead() });
}

/** With `keepOrder`, no row moves or goes, and new ones come last. */
function render({ keepOrder }) {
  const { findings, now } = latest;
  const matching = applyFilters(findings);
  const ranked = new Map(matching.map((finding) => [keyOf(finding), finding]));
  const keys = [...new Set([...(keepOrder ? rows.keys() : []), ...ranked.keys()])].slice(0, limit);
  const current = keepOrder ? new Map(findings.map((finding) => [keyOf(finding), finding])) : ranked;

  const previous = rows;
  rows = new Map(keys.map((key) => [key, previous.get(key) ?? new FindingRow(current.get(key))]));
  for (const [key, row] of previous) if (!rows.has(key)) row.node.remove();
  const focused = document.activeElement;
  [...rows].forEach(([key, row], index) => {
    if (current.has(key)) row.update(current.get(key), index + 1, now);
    if (list.children[index] !== row.node) list.insertBefore(row.node, list.children[index] ?? null);
  });
  // A row that was clicked has the focus without showing it, and loses it when it moves.
  if (focused !== document.activeElement) focused?.focus({ preventScroll: true });

  const total = number(findings.length);
  setText(byId('shown'), matching.length < findings.length ? `${number(matching.length)} of ${total}` : total);
  const isEmpty = findings.length === 0 && rows.size === 0;
  byId('empty').hidden = !isEmpty;
  byId('filters').hidden = byId('download').hidden = byId('shown').hidden = isEmpty;
  byId('no-match').hidden = isEmpty || rows.size > 0;
  byId('columns').hidden = rows.size === 0;
  byId('more').hidden = matching.length <= limit;
}

onFiltersChanged(() => {
  limit = PAGE;
  render({ keepOrder: false });
});

byId('more').firstElementChild.addEventListener('click', () => {
  const firstNew = rows.size;
  limit += PAGE;
  render({ keepOrder: true });
  list.children[firstNew]?.querySelector('summary').focus();
});
