// The dialog that saves the recording or the flowgraph.

import { isAbort, once } from '../engine/engine.js';
import { chosenSink } from '../plots/input.js';
import { fill, find, h } from './dom.js';
import { flowgraphName } from './library.js';
import { size } from './numbers.js';
import { state } from './store.js';

const dialog = find('dialog', 'download');
const length = find('input', 'download-length');
const format = find('select', 'download-format');
const container = find('select', 'download-container');
const progress = find('progress', 'download-progress');
const outcome = find('div', 'download-outcome');
const start = find('button', 'download-recording');
const stop = find('button', 'download-stop');

/**
 * inspectrum takes `.ci16` and `.ci8` for floats, but knows these.
 * @type {Record<string, string>}
 */
const RAW_EXTENSIONS = { ci16: 'cs16', ci8: 'cs8' };

let aborter = new AbortController();

function sampleBytes() {
  const bytes = Number(format.selectedOptions[0].dataset.bytes);
  return container.value === 'hex' ? 2 * bytes + 1 : bytes;
}

/** Offers only the sample types that the chosen kind of file holds. */
function offerFormats() {
  const held = container.selectedOptions[0].dataset.formats?.split(' ');
  for (const option of format.options) option.disabled = held?.includes(option.value) === false;
  if (held && !held.includes(format.value)) format.value = held[0];
}

/** @param {import('./dom.js').Child[]} children */
function showOutcome(children) {
  for (const link of outcome.querySelectorAll('a')) URL.revokeObjectURL(link.href);
  fill(outcome, children);
}

/**
 * Saves files. Their links stay, since a browser may hold back all but the first.
 * @param {[string, Blob][]} files Each with its extension.
 * @param {string[]} warnings
 */
function save(files, warnings = []) {
  const links = files.map(([extension, blob]) => {
    const name = `${flowgraphName}.${extension}`;
    // With a type of text, a browser would add its own extension.
    const href = URL.createObjectURL(new Blob([blob], { type: 'application/octet-stream' }));
    return h('a', { href, download: name }, `${name} (${size(blob.size)})`);
  });
  showOutcome([...links, ...warnings.map((warning) => h('p', { class: 'warning' }, `warning: ${warning}`))]);
  for (const link of links) link.click();
}

/** @param {boolean} isBusy */
function setBusy(isBusy) {
  progress.hidden = stop.hidden = !isBusy;
  start.disabled = isBusy;
}

async function record() {
  if (!length.reportValidity()) return;
  aborter = new AbortController();
  progress.value = 0;
  showOutcome([]);
  setBusy(true);
  const isSigmf = container.value === 'sigmf-data';
  const extension = container.value === 'raw' ? (RAW_EXTENSIONS[format.value] ?? format.value) : container.value;
  try {
    const request = { text: state.text, sink: chosenSink()?.name, subframes: length.valueAsNumber };
    const { data, metadata, warnings } = await once(
      'record',
      { ...request, extension, format: format.value, sampleBytes: sampleBytes() },
      { signal: aborter.signal, onProgress: (done) => progress.setAttribute('value', `${done}`) },
    );
    /** @type {[string, Blob][]} */
    const pair = [
      ['sigmf-data', data],
      ['sigmf-meta', metadata],
    ];
    save(isSigmf ? pair : [[extension, data]], warnings);
  } catch (error) {
    showOutcome([!isAbort(error) && h('pre', { class: 'error' }, `error: ${/** @type {Error} */ (error).message}`)]);
  }
  setBusy(false);
}

function estimate() {
  offerFormats();
  const sink = chosenSink();
  const bytes = sink?.sampleRate && (sink.sampleRate / 1e3) * sink.channels * length.valueAsNumber * sampleBytes();
  const caveat = 'in one file, which inspectrum and IQEngine misread; the command writes one for each `{antenna}`';
  const channels = sink && sink.channels > 1 ? `, with ${sink.channels} channels ${caveat}` : '';
  find('p', 'download-size').textContent = bytes ? `${size(bytes)}${channels}` : '';
}

export function startDownloads() {
  find('button', 'open-download').onclick = () => {
    length.value = `${state.good?.graph.subframes ?? state.good?.graph.extent ?? 10}`;
    estimate();
    showOutcome([]);
    dialog.showModal();
  };
  dialog.oninput = estimate;
  dialog.onclose = stop.onclick = () => aborter.abort();
  start.onclick = record;
  find('button', 'download-toml').onclick = () => save([['toml', new Blob([state.text])]]);
}
