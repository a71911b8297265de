import { byId } from './dom.js';

const STATES = {
  verified: (finding) => finding.verified,
  unverified: (finding) => !finding.verified,
  new: (finding) => !finding.baselined,
  baselined: (finding) => finding.baselined,
  rejected: (finding) => finding.level === 'reject',
};

const standing = ({ verified, baselined }) => (baselined ? 0 : 2) + Number(verified);
/** A run that did not fill its LIMIT left out no row. */
const runsAtRisk = ({ count, limitChecked, limitFilled }) => count - (limitChecked - limitFilled);

const ORDERS = {
  priority: (a, b) => standing(b) - standing(a) || runsAtRisk(b) - runsAtRisk(a) || b.count - a.count,
  count: (a, b) => b.count - a.count,
  last: (a, b) => b.lastSeen.localeCompare(a.lastSeen),
  first: (a, b) => b.firstSeen.localeCompare(a.firstSeen),
};

export const keyOf = ({ rule, fingerprint }) => `${fingerprint} ${rule}`;

function searchText({ rule, fingerprint, query, applications, databases, routes, files }) {
  return [rule, fingerprint, query, ...applications, ...databases, ...routes, ...files].join('\n').toLowerCase();
}

/** The findings that the controls let through, in the chosen order. */
export function applyFilters(findings) {
  const terms = byId('search').value.toLowerCase().split(/\s+/).filter(Boolean);
  const rule = byId('rule').value;
  const isInState = STATES[byId('state').value] ?? (() => true);
  const order = ORDERS[byId('sort').value];
  const hasTerms = (text) => terms.every((term) => text.includes(term));
  return findings
    .filter((finding) => (!rule || finding.rule === rule) && isInState(finding))
    .filter((finding) => terms.length === 0 || hasTerms(searchText(finding)))
    .sort((a, b) => order(a, b) || keyOf(a).localeCompare(keyOf(b)));
}

/** Only ever adds, so that a chosen rule stays chosen. */
export function offerRules(findings) {
  const select = byId('rule');
  const offered = new Set([...select.options].map(({ value }) => value));
  for (const rule of new Set(findings.map((finding) => finding.rule))) {
    const before = [...select.options].find(({ value }) => value > rule);
    if (!offered.has(rule)) select.add(new Option(rule, rule), before);
  }
}

export function onFiltersChanged(listener) {
  byId('filters').addEventListener('input', listener);
  byId('clear').addEventListener('click', () => {
    for (const id of ['search', 'rule', 'state']) byId(id).value = '';
    byId('search').focus();
    listener();
  });
}
