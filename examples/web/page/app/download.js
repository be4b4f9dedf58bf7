// The dialog that saves the recording or the flowgraph.

import { set, unset } from '../editor/changes.js';
import { at, blockNames } from '../editor/tables.js';
import { isAbort, once } from '../engine/engine.js';
import { chosenSink } from '../plots/input.js';
import { fill, find, h, warnings } from './dom.js';
import { clerk } from './flowgraph.js';
import { flowgraphName } from './library.js';
import { size } from './numbers.js';
import { state } from './store.js';

/** @import { Change } from '../engine/types.js' */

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
/** Whether the dialog has been used for a recording, which the TOML is then to make again. */
let isSetUp = false;

function sampleBytes() {
  const bytes = Number(format.selectedOptions[0].dataset.bytes);
  return container.value === 'hex' ? 2 * bytes + 1 : bytes;
}

const extension = () => (container.value === 'raw' ? (RAW_EXTENSIONS[format.value] ?? format.value) : container.value);

/** Offers only the sample types that the chosen kind of file holds. */
function offerFormats() {
  const held = container.selectedOptions[0].dataset.formats?.split(' ');
  for (const option of format.options) option.disabled = held?.includes(option.value) === false;
  if (held && !held.includes(format.value)) format.value = held[0];
}

/** @returns {Change[]} What makes the command write this download. */
function changes() {
  const [{ tables }, sink] = [state, chosenSink()];
  if (!sink) return [];
  const [old, path] = [['blocks', sink.name], `${flowgraphName()}.${extension()}`];
  const keys = { path, format: format.value };
  const own = tables.subframes === length.valueAsNumber ? [] : [set(['subframes'], length.valueAsNumber)];
  if (sink.written) {
    if (at(tables, [...old, 'path']) !== path) own.push(set([...old, 'path'], path));
    const isImplied = sink.written.format === format.value && sink.written.extension === extension();
    return [...own, ...(isImplied ? [] : [set([...old, 'format'], format.value), unset([...old, 'bits'])])];
  }
  // A radio gives way to the file, and a receiver gets one beside it.
  let name = sink.name;
  while (sink.isReceiver && blockNames(tables).includes(name)) name += '_file';
  const frequency = [at(tables, [...old, 'frequency'])].flat()[0];
  const block = {
    type: 'file_sink',
    inputs: at(tables, [...old, 'inputs']) ?? [],
    ...keys,
    ...(frequency ? { frequency } : {}),
  };
  return [
    ...own,
    ...(sink.isReceiver ? [] : [unset(old)]),
    ...Object.entries(block).map(([key, value]) => set(['blocks', name, key], value)),
  ];
}

/** A text with an error is left for the run to refuse. */
const adapted = async () => (state.error ? state.text : clerk.call('edit', { text: state.text, changes: changes() }));

/** @param {import('./dom.js').Child[]} children */
function showOutcome(children) {
  for (const link of outcome.querySelectorAll('a')) URL.revokeObjectURL(link.href);
  fill(outcome, children);
}

/**
 * Saves files. Their links stay, since a browser may hold back all but the first.
 * @param {[string, Blob][]} files Each with its extension.
 * @param {import('./dom.js').Child[]} notes
 */
function save(files, notes) {
  const links = files.map(([extension, blob]) => {
    const name = `${flowgraphName()}.${extension}`;
    // With a type of text, a browser would add its own extension.
    const href = URL.createObjectURL(new Blob([blob], { type: 'application/octet-stream' }));
    return h('a', { href, download: name }, `${name} (${size(blob.size)})`);
  });
  showOutcome([...links, ...notes]);
  for (const link of links) link.click();
}

/** @param {unknown} error */
function fail(error) {
  showOutcome([!isAbort(error) && h('pre', { class: 'error' }, `error: ${/** @type {Error} */ (error).message}`)]);
}

/** @param {boolean} isBusy */
function setBusy(isBusy) {
  progress.hidden = stop.hidden = !isBusy;
  start.disabled = isBusy;
}

async function record() {
  [aborter, isSetUp, progress.value] = [new AbortController(), true, 0];
  showOutcome([]);
  setBusy(true);
  const kind = extension();
  const request = {
    sink: chosenSink()?.name,
    subframes: length.valueAsNumber,
    format: format.value,
    sampleBytes: sampleBytes(),
  };
  const result = await once(
    'record',
    { ...request, text: await adapted(), extension: kind },
    { signal: aborter.signal, files: state.files, onProgress: (done) => progress.setAttribute('value', `${done}`) },
  );
  /** @type {[string, Blob][]} */
  const pair = [
    ['sigmf-data', result.data],
    ['sigmf-meta', result.metadata],
  ];
  save(kind === 'sigmf-meta' ? pair : [[kind, result.data]], warnings(result.warnings));
}

async function saveToml() {
  const text = isSetUp && length.validity.valid ? await adapted() : state.text;
  save(
    [['toml', new Blob([text])]],
    [text !== state.text && h('p', {}, 'It has the length and the file that are set here.')],
  );
}

function estimate() {
  offerFormats();
  const sink = chosenSink();
  const bytes = sink?.sampleRate && (sink.sampleRate / 1e3) * sink.channels * length.valueAsNumber * sampleBytes();
  const caveat = 'in one file, which inspectrum and IQEngine misread; the command writes one for each `{antenna}`';
  const channels = sink && sink.channels > 1 ? `, with ${sink.channels} channels ${caveat}` : '';
  find('p', 'download-size').textContent = bytes ? `${size(bytes)}${channels}` : '';
}

/** The dialog starts with what the flowgraph itself would write. */
function show() {
  const written = chosenSink()?.written ?? { extension: 'sigmf-meta', format: 'cf32' };
  const kind = written.extension.replace('sigmf-data', 'sigmf-meta');
  container.value = [...container.options].some(({ value }) => value === kind) ? kind : 'raw';
  format.value = written.format;
  length.value = `${state.good?.graph.subframes ?? state.good?.graph.extent ?? 10}`;
  isSetUp = false;
  estimate();
  showOutcome([]);
  dialog.showModal();
}

export function startDownloads() {
  find('button', 'open-download').onclick = show;
  dialog.oninput = () => {
    isSetUp = true;
    estimate();
  };
  dialog.onclose = stop.onclick = () => aborter.abort();
  find('form', 'download-form').onsubmit = (event) => {
    event.preventDefault();
    record()
      .catch(fail)
      .finally(() => setBusy(false));
  };
  find('button', 'download-toml').onclick = () => saveToml().catch(fail);
}
