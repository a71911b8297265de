// Polls the admin server, and hands what it gets to the parts of the page.
import { showTimeline } from './chart.js';
import { byId, setText } from './dom.js';
import { showFindings } from './finding-list.js';
import { clock } from './format.js';
import './keyboard.js';
import { showOverview } from './overview.js';

const POLL_MS = 2000;
const READINESS_MS = 10_000;
const TIMEOUT_MS = 8000;

let findings = [];
let findingsVersion;
let updatedAt;
let readiness = { isReady: true, checkedAt: -Infinity };
let timer;
let round = 0;

/** Relative, for a page behind a path prefix; and without the credentials of the page's URL, which fetch refuses. */
const request = (path) =>
  fetch(new URL(path, location.origin + location.pathname), { signal: AbortSignal.timeout(TIMEOUT_MS) });

async function getJson(path) {
  const response = await request(path);
  if (!response.ok) throw Object.assign(new Error(response.statusText), { status: response.status });
  return response.json();
}

function showLink(state, label, banner = '') {
  document.body.dataset.link = state;
  setText(byId('link-state'), label);
  setText(byId('banner'), banner);
  byId('banner').hidden = banner === '';
}

/** Not awaited: the probe waits for the upstream, and the page should not. */
function checkReadiness() {
  if (Date.now() - readiness.checkedAt < READINESS_MS) return;
  readiness.checkedAt = Date.now();
  request('readyz').then(
    ({ ok }) => (readiness.isReady = ok),
    () => undefined,
  );
}

async function load() {
  const status = await getJson(`assets/status.json?seconds=${byId('range').querySelector(':checked').value}`);
  if (!status.stats) throw new Error('The proxy is still starting');
  const version = `${status.startedAt} ${status.store.changes}`;
  return { status, version, list: version === findingsVersion ? findings : await getJson('api/findings') };
}

function show({ status, version, list }) {
  [findings, findingsVersion, updatedAt] = [list, version, Date.now()];
  showOverview(status, findings);
  showTimeline(status.timeline, status.startedAt);
  showFindings(findings, status.now);
  checkReadiness();
  if (readiness.isReady) showLink('live', 'Live');
  else showLink('unready', 'Not ready', 'The proxy cannot reach its upstream database, or it is stopping.');
}

function showFailure({ status }) {
  readiness = { isReady: true, checkedAt: -Infinity };
  const shown = updatedAt ? ` This is how things stood at ${clock(updatedAt)}.` : '';
  if (status === 401)
    showLink('lost', 'Signed out', `The token is no longer accepted: reload to give it again.${shown}`);
  else showLink('lost', 'Disconnected', `The proxy does not answer; the page keeps trying.${shown}`);
}

async function poll() {
  clearTimeout(timer);
  const thisRound = ++round;
  const result = await load().catch((error) => ({ error }));
  if (thisRound !== round) return;
  // Each retry of a refused token would open the browser's password prompt.
  if (!document.hidden && result.error?.status !== 401) timer = setTimeout(poll, POLL_MS);
  if (result.error) showFailure(result.error);
  else show(result);
}

byId('range').addEventListener('change', poll);
document.addEventListener('visibilitychange', () => document.hidden || poll());
poll();
