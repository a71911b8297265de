import { byId, element, setText } from './dom.js';
import { clock, counted, duration, number, shortNumber } from './format.js';

const LEVELS = { log: 'logged', warn: 'warned', reject: 'rejected' };
const plot = byId('bars');
let shown = { bars: [], widthMs: 0 };

const totalOf = (bar) => bar.log + bar.warn + bar.reject;

function roundUp(value) {
  const magnitude = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 3, 4, 5, 6, 8, 10].map((step) => step * magnitude).find((top) => top >= value);
}

function newColumn() {
  const parts = Object.keys(LEVELS).map((level) => {
    const part = element('span');
    part.dataset.level = level;
    return part;
  });
  return element('div', '', ...parts);
}

export function showTimeline(timeline, startedAt) {
  shown = timeline;
  const { bars, widthMs } = timeline;
  const top = roundUp(Math.max(4, ...bars.map(totalOf)));
  bars.forEach((bar, index) => {
    const column = plot.children[index] ?? plot.appendChild(newColumn());
    column.classList.toggle('before-start', bar.start + widthMs <= startedAt);
    for (const part of column.children) {
      const count = bar[part.dataset.level];
      part.hidden = count === 0;
      part.style.height = `${(100 * count) / top}%`;
    }
  });
  setText(byId('chart-top'), `${shortNumber(top)} per ${duration(widthMs)}`);
  setText(byId('chart-from'), `${duration(bars.length * widthMs)} ago`);
  plot.setAttribute('aria-label', summary());
  showReadout();
}

function summary() {
  const total = shown.bars.reduce((sum, bar) => sum + totalOf(bar), 0);
  return `${counted(total, 'sighting')} in ${duration(shown.bars.length * shown.widthMs)}`;
}

function showReadout() {
  const bar = shown.bars[[...plot.children].findIndex((column) => column.matches(':hover'))];
  if (!bar) return setText(byId('chart-readout'), summary());
  const counts = Object.entries(LEVELS).flatMap(([level, word]) => (bar[level] ? `${number(bar[level])} ${word}` : []));
  setText(byId('chart-readout'), `${clock(bar.start)} · ${counts.join(', ') || 'none'}`);
}

plot.addEventListener('pointerover', showReadout);
plot.addEventListener('pointerleave', () => setText(byId('chart-readout'), summary()));
