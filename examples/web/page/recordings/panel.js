// Measuring a dropped recording: its cells, their arrival times, or a transmitter by its test model.

import { fill, find, h, offer, prose, warnings } from '../app/dom.js';
import { Jobs } from '../app/jobs.js';
import { open } from '../app/library.js';
import { counted, short } from '../app/numbers.js';
import { isTestModel } from '../app/picker.js';
import { state, update, watch } from '../app/store.js';
import { openAsSource } from './flowgraphs.js';
import { arrivalResults, cellResults, hint, verdictResults } from './results.js';

/** @import { Child } from '../app/dom.js' */
/** @import { Engine } from '../engine/engine.js' */
/** @import { Catalogue, Identity, Source } from '../engine/types.js' */

const [rate, offset, wide, swap] = ['rate', 'offset', 'wide', 'swap'].map((name) => find('input', `scan-${name}`));
const [chosen, format, channel, task, network] = ['recording', 'format', 'channel', 'task', 'network'].map((name) =>
  find('select', `scan-${name}`),
);
const [model, bandwidth, duplex] = ['model', 'bandwidth', 'duplex'].map((name) => find('select', `test-${name}`));
const [cellId, carrier] = ['id', 'carrier'].map((name) => find('input', `test-${name}`));
const [asSource, ownFlowgraph] = ['source', 'flowgraph'].map((name) => find('button', `scan-${name}`));
const [panel, outcome] = [find('section', 'scan-result'), find('div', 'cells')];
const jobs = new Jobs('Measuring the recording', (message) => {
  if (message) fill(outcome, [h('pre', { class: 'error' }, message)]);
});

/** @type {Map<string, Identity>} All that have been dropped, by name. */
const recordings = new Map();
/** Whether the rate and the format in the fields were given for another recording. */
let isCarriedOver = false;

/** @type {(input: HTMLInputElement, unit: number) => number | undefined} */
const amount = (input, unit) => (input.value ? Number((input.valueAsNumber * unit).toPrecision(15)) : undefined);

/** @type {(path: string) => Source} */
const sourceOf = (path) => ({
  path,
  format: format.value || undefined,
  sample_rate: amount(rate, 1e6),
  swap_iq: swap.checked,
  channel: Math.max(0, channel.selectedIndex),
});

/**
 * What was typed for another recording holds only where this one tells nothing.
 * @type {(engine: Engine, path: string) => Promise<void>}
 */
async function dropNeedless(engine, path) {
  /** @type {(format?: string) => Promise<import('../engine/types.js').RecordingShape | undefined>} */
  const look = (format) => engine.call('describe', { path, format }).catch(() => undefined);
  const own = rate.value || format.value ? await look() : undefined;
  if (own) format.value = '';
  if ((own ?? (rate.value ? await look(format.value || undefined) : undefined))?.sampleRate) rate.value = '';
  isCarriedOver = false;
}

/** @type {(engine: Engine, recording: Identity, progress: (done: number) => void) => Promise<Child[]>} */
async function results(engine, { name, flowgraph: own }, progress) {
  const [source, offsetHz] = [sourceOf(name), amount(offset, 1e3) ?? 0];
  const band = { source, offset: wide.checked ? undefined : offsetHz };
  if (task.value === 'cells') return cellResults(await engine.call('scan', band, progress));
  if (task.value === 'arrivals') {
    const flowgraph = { own: own ?? undefined, open: state.text }[network.value];
    return arrivalResults(await engine.call('arrivals', { ...band, flowgraph }, progress));
  }
  const test = {
    model: model.value.replace('e-tm', ''),
    bandwidth: Number(bandwidth.value),
    duplex: duplex.value,
    id: amount(cellId, 1),
    frequency: amount(carrier, 1e6),
    offset_hz: offsetHz,
  };
  return verdictResults(await engine.call('judge', { source, test }, progress));
}

/** @type {(recording: Identity) => string | undefined} */
function lack({ name, samples, isKnown }) {
  if (samples && !state.files.some((file) => file.name === samples)) return `Now add its samples, \`${samples}\`.`;
  if (/\.sigmf-data$/i.test(name) && !(rate.value && format.value)) {
    return `Now add \`${name.replace(/data$/i, 'meta')}\`, or enter the rate and the format.`;
  }
  return isKnown || format.value
    ? undefined
    : `If \`${name}\` holds raw samples, choose their format and enter their rate.`;
}

function measure() {
  const recording = recordings.get(chosen.value);
  if (!recording) return;
  for (const part of panel.querySelectorAll('[data-tasks]')) {
    part.toggleAttribute('hidden', !part.getAttribute('data-tasks')?.includes(task.value));
  }
  offset.disabled = wide.checked && task.value !== 'model';
  panel.hidden = false;
  find('section', 'scan-plots').hidden = asSource.hidden = true;
  find('p', 'scan-name').textContent = rate.placeholder = '';
  update({ scanned: null });
  jobs.cancel();
  fill(outcome, [hint('Measuring…')]);
  jobs.request(async (engine, progress) => {
    if (isCarriedOver) await dropNeedless(engine, recording.name);
    const lacking = lack(recording);
    if (lacking) return void fill(outcome, [hint(lacking)]);
    const shape = await engine.call('describe', sourceOf(recording.name));
    const { plots, sampleRate, samples, channels } = shape;
    if (!plots || !sampleRate)
      return void fill(outcome, [hint(`Nothing tells the sample rate of \`${recording.name}\`. Enter it.`)]);
    offer(
      channel,
      Array.from({ length: channels }, (_, index) => [`${index}`, `${index}`]),
    );
    find('label', 'scan-channel-field').hidden = channels < 2;
    find('p', 'scan-name').textContent = `${short((1e3 * samples) / sampleRate)} ms, ${counted(channels, 'channel')}`;
    rate.placeholder = short(sampleRate / 1e6);
    find('section', 'scan-plots').hidden = asSource.hidden = false;
    asSource.onclick = () => openAsSource(sourceOf(recording.name), shape);
    update({ scanned: { plots, first: 0 } });
    fill(outcome, [...(await results(engine, recording, progress)), ...warnings(shape.warnings)]);
  });
}

/** Sets the fields for the recording that has just been chosen. */
function begin() {
  const { name, flowgraph } = /** @type {Identity} */ (recordings.get(chosen.value));
  isCarriedOver = true;
  offset.value = '';
  swap.checked = false;
  /** @type {[string, string][]} */
  const own = flowgraph ? [['own', 'Its own flowgraph']] : [];
  offer(network, [...own, ['none', 'None'], ['open', 'The open flowgraph']], network.value === 'open' ? 'open' : 'own');
  ownFlowgraph.hidden = !flowgraph;
  ownFlowgraph.onclick = () => open(flowgraph ?? '', name.replace(/\.[^.]*$/, ''));
  // Test models are usually named as the page and `lteflow new` name them.
  const [, number, megahertz, tdd] =
    /^(e-tm\d(?:\.\d)?[ab]?)_(1\.4|3|5|10|15|20)mhz(_tdd)?/.exec(name.toLowerCase()) ?? [];
  if ([...model.options].some(({ value }) => value === number)) {
    [model.value, bandwidth.value, duplex.value] = [number, megahertz, tdd ? 'tdd' : 'fdd'];
  }
  measure();
}

/**
 * Measures the first, and offers the others.
 * @param {Identity[]} dropped
 * @param {string[]} leftOut What else was dropped.
 */
export function showRecordings(dropped, leftOut) {
  for (const recording of dropped) {
    recordings.delete(recording.samples ?? '');
    recordings.set(recording.name, recording);
  }
  const notes = [
    dropped.length > 1 && `${dropped.length} recordings were dropped; the menu has them all.`,
    leftOut.length > 0 && `Not a recording, and left out: ${leftOut.join('; ')}.`,
  ];
  fill(find('p', 'scan-note'), prose(notes.filter(Boolean).join(' '))).hidden = !notes.some(Boolean);
  offer(
    chosen,
    [...recordings.keys()].map((name) => [name, name]),
    dropped.at(0)?.name,
  );
  if (dropped.length > 0) begin();
}

/** @param {Catalogue} catalogue */
export function startRecordings({ standards }) {
  offer(
    model,
    standards.filter(isTestModel).map((name) => [name, name]),
  );
  panel.onchange = ({ target }) => (target === chosen ? begin() : measure());
  find('button', 'scan-again').onclick = measure;
  watch(['good'], () => task.value === 'arrivals' && network.value === 'open' && state.tab === 'scan' && measure());
}
