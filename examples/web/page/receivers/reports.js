// What the flowgraph's receivers measure.

import { fill, find, h, warnings } from '../app/dom.js';
import { Jobs } from '../app/jobs.js';
import { fixed } from '../app/numbers.js';
import { state, watch } from '../app/store.js';
import { table } from './table.js';

/** @import { Summary } from '../lteflow.js' */

const holder = find('div', 'reports');
const jobs = new Jobs('Running the receivers', (message) => {
  if (message) fill(holder, [h('pre', { class: 'error' }, message)]);
});
const MOST_ROWS = 200;

/** @type {(value: number | boolean | null | undefined) => string} */
const shown = (value) => (typeof value === 'number' && !Number.isInteger(value) ? fixed(value, 1) : `${value ?? ''}`);

/** @param {Summary['reports']} reports */
function tables(reports) {
  /** @type {Map<string, string[][]>} */
  const rowsByKeys = new Map();
  for (const [name, list] of Object.entries(reports)) {
    for (const report of list) {
      const keys = Object.keys(report).join();
      if (!rowsByKeys.has(keys)) rowsByKeys.set(keys, []);
      rowsByKeys.get(keys)?.push([name, ...Object.values(report).map(shown)]);
    }
  }
  const silent = Object.keys(reports).filter((name) => reports[name].length === 0);
  return [
    ...[...rowsByKeys].flatMap(([keys, rows]) => [
      table(['block', ...keys.split(',')], rows.slice(0, MOST_ROWS)),
      rows.length > MOST_ROWS && h('p', {}, `and ${rows.length - MOST_ROWS} more`),
    ]),
    silent.length > 0 && h('p', {}, `Nothing from ${silent.join(', ')}.`),
  ];
}

export function startReports() {
  watch(['openings'], () => fill(holder, []));
  watch(['good'], () => {
    const { good } = state;
    const hasReceivers = good?.graph.sinks.some(({ isReceiver }) => isReceiver);
    find('section', 'receivers').hidden = !hasReceivers;
    if (!good || !hasReceivers) return jobs.cancel();
    jobs.request(async (engine, progress) => {
      const summary = await engine.call('receive', { text: good.text, subframes: good.graph.extent }, progress);
      find('p', 'reports-span').textContent = `in the first ${good.graph.extent} ms`;
      const own = summary.warnings.filter((warning) => !good.graph.warnings.includes(warning));
      fill(holder, [...tables(summary.reports), ...warnings(own)]);
    });
  });
}
