import { byId, element, setText } from './dom.js';
import { counted, moment, number, percent, shortNumber } from './format.js';

const sum = (counts) => Object.values(counts).reduce((total, count) => total + count, 0);
let shownSettings;

export function showOverview(status, findings) {
  const { settings, stats, connections, store } = status;
  const statements = sum(stats.statements);
  const { passed, warned, rejected } = stats.statements;
  const flagged = statements - passed;
  const baselined = findings.filter((finding) => finding.baselined).length;
  const verified = findings.filter((finding) => finding.verified).length;
  const isAllKnown = baselined > 0 && baselined === findings.length;

  showSettings(settings);
  showFigure(
    'findings',
    findings.length,
    baselined > 0 ? `${isAllKnown ? 'all' : number(baselined)} in the baseline` : `${number(verified)} verified`,
  );
  showFigure('statements', statements, `${percent(flagged, statements)} with a finding`);
  showFigure('rejected', rejected, `${shortNumber(warned)} warned`);
  showFigure('connections', connections.open, `${shortNumber(connections.accepted)} in all`);
  showEmptyState(settings, statements);

  const unparsed = sum(stats.unanalysed);
  const disturbed = stats.chaos.rewritten + stats.chaos.permuted;
  const notes = [
    settings.chaos !== 'off' && `Chaos has rewritten or permuted ${counted(disturbed, 'result')}.`,
    unparsed > 0 && `${counted(unparsed, 'statement')} could not be analysed.`,
    stats.catalog.failures > 0 &&
      `Reading a catalog failed ${counted(stats.catalog.failures, 'time')}; the log says why.`,
    store.dropped > 0 &&
      `The list holds at most ${number(store.capacity)} findings, so ${number(store.dropped)} rare ones were dropped from it and from its baseline; --findings FILE records each.`,
  ];
  setText(byId('footnote'), notes.filter(Boolean).join(' '));
  setText(byId('since'), `This instance, since ${moment(status.startedAt)}`);
  document.title = findings.length > 0 ? `(${number(findings.length)}) orderguard` : 'orderguard';
}

function showFigure(name, value, note) {
  setText(byId(`figure-${name}`), shortNumber(value));
  setText(byId(`note-${name}`), note);
}

function showSettings(settings) {
  if (JSON.stringify(settings) === shownSettings) return;
  shownSettings = JSON.stringify(settings);
  const { mode, rules, strict, chaos, seed } = settings;
  const pill = (name, value, tone) => {
    const item = element('li', '', `${name} `, element('b', '', value));
    item.dataset.tone = tone;
    return item;
  };
  byId('settings').replaceChildren(
    pill('mode', mode, mode),
    ...Object.entries(rules).map(([rule, level]) => pill(rule, level, level)),
    ...(strict ? [pill('strict', 'on', '')] : []),
    ...(chaos === 'off'
      ? [pill('chaos', 'off', '')]
      : [pill('chaos', chaos, 'chaos'), pill('seed', String(seed), 'chaos')]),
  );
}

const EXAMPLE = 'SELECT * FROM your_table LIMIT 10;';

function emptyState({ mode, rules }, statements) {
  if (mode === 'off' && Object.values(rules).every((level) => level === 'off')) {
    return [
      'Every rule is off',
      'Nothing is checked in this mode. To record findings, start the proxy with:',
      '--mode log',
    ];
  }
  if (statements === 0) {
    return [
      'Waiting for the first statement',
      "Point your application, its tests or psql at the proxy's port in place of the database's. Findings appear here as they happen. To see one, send:",
      EXAMPLE,
    ];
  }
  return [
    'No findings so far',
    `${counted(statements, 'statement')} passed without breaking a rule. To see what a finding looks like, send:`,
    EXAMPLE,
  ];
}

function showEmptyState(settings, statements) {
  const [title, text, example] = emptyState(settings, statements);
  setText(byId('empty-title'), title);
  setText(byId('empty-text'), text);
  setText(byId('empty-example'), example);
}
