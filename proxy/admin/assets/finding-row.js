import { byId, copyText, element, setText } from './dom.js';
import { ago, counted, moment, number, percent, shortNumber } from './format.js';
import { formatSql, previewSql } from './sql.js';

const LEVELS = { log: '', warn: 'warned', reject: 'rejected' };
/** A fix has the SQL to add, if it knows any, in backticks. */
const QUOTED_SQL = /^([^`]*)`(.+)`([^`]*)$/s;
const CAVEATS = {
  baselined: 'The baseline lists this finding: it is counted, and never rejected.',
  unverified: 'Unverified: a key that orderguard cannot see might make this statement safe.',
};

/** One finding in the list. It is updated in place, so that it keeps its focus, its selection and whether it is open. */
export class FindingRow {
  node = byId('finding-template').content.firstElementChild.cloneNode(true);
  #details = this.node.querySelector('details');
  #slots = Object.fromEntries([...this.node.querySelectorAll('[data-slot]')].map((slot) => [slot.dataset.slot, slot]));
  #finding;
  #shownFix;

  constructor(finding) {
    this.#slots.preview.append(...previewSql(finding.query, finding.rule));
    this.#details.addEventListener('toggle', () => this.#showDetail());
    for (const button of this.node.querySelectorAll('[data-copy]')) {
      const label = button.textContent;
      button.addEventListener('click', () => this.#copy(button, label));
    }
  }

  update(finding, rank, now) {
    this.#finding = finding;
    const { rule, level, count, limitFilled, limitChecked, applications, routes } = finding;
    const slots = this.#slots;
    this.#fill({
      rank: String(rank),
      rule,
      level: LEVELS[level],
      state: stateOf(finding),
      origin: [applications.join(', '), routes.join(', ')].filter(Boolean).join(' · '),
      count: shortNumber(count),
      countUnit: count === 1 ? ' run' : ' runs',
      share: limitChecked > 0 ? percent(limitFilled, limitChecked) : '',
      shareUnit: limitChecked > 0 ? ' filled its LIMIT' : '',
      ago: ago(now - Date.parse(finding.lastSeen)),
    });
    slots.level.dataset.level = level;
    slots.meter.hidden = limitChecked === 0;
    slots.meterFill.style.width = `${(100 * limitFilled) / (limitChecked || 1)}%`;
    this.#showDetail();
  }

  #showDetail() {
    if (!this.#details.open) return;
    const finding = this.#finding;
    const { message, fix, fingerprint, limitFilled, limitChecked } = finding;
    if (!this.#slots.sql.hasChildNodes()) this.#slots.sql.append(formatSql(finding.query, finding.rule));
    if (fix !== this.#shownFix) {
      const [, before = fix, sql, after] = QUOTED_SQL.exec(fix) ?? [];
      this.#slots.fix.replaceChildren(before, ...(sql ? [element('code', '', sql), after] : []));
      this.#shownFix = fix;
    }
    this.#fill({
      // Not one that starts with a function's name.
      message: message.replace(/^[a-z](?=[a-z]* )/, (first) => first.toUpperCase()),
      fingerprint,
      caveat: CAVEATS[stateOf(finding)] ?? '',
      filled: limitChecked > 0 ? `${number(limitFilled)} of ${counted(limitChecked, 'run')}` : '',
      firstSeen: moment(finding.firstSeen),
      lastSeen: moment(finding.lastSeen),
      applications: finding.applications.join('\n'),
      databases: finding.databases.join('\n'),
      routes: finding.routes.join('\n'),
      files: finding.files.join('\n'),
    });
  }

  #fill(texts) {
    for (const [name, text] of Object.entries(texts)) setText(this.#slots[name], text);
  }

  async #copy(button, label) {
    const { sql, fix } = this.#slots;
    const source = button.dataset.copy === 'sql' ? sql : (fix.querySelector('code') ?? fix);
    const hasCopied = await copyText(source);
    button.textContent = byId('announcer').textContent = hasCopied ? 'Copied' : 'Selected';
    setTimeout(() => {
      button.textContent = label;
      byId('announcer').textContent = '';
    }, 1500);
  }
}

function stateOf({ baselined, verified }) {
  if (baselined) return 'baselined';
  return verified ? '' : 'unverified';
}
