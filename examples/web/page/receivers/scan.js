// Cell search on a recording that is dropped on the page. A dropped flowgraph is opened.

import { button, fill, find, h } from '../app/dom.js';
import { Jobs } from '../app/jobs.js';
import { open } from '../app/library.js';
import { fixed, short, size } from '../app/numbers.js';
import { update } from '../app/store.js';
import { showTab } from '../app/tabs.js';
import { toast } from '../app/toast.js';
import { table } from './table.js';

/** @import { FoundCell } from '../engine/types.js' */

const [rate, format, outcome] = [find('input', 'scan-rate'), find('select', 'scan-format'), find('div', 'cells')];
const [offset, wide] = [find('input', 'scan-offset'), find('input', 'scan-wide')];
const jobs = new Jobs('Searching for cells', (message) => {
  if (message) fill(outcome, [h('pre', { class: 'error' }, message)]);
});
const HEADINGS = ['Cell', 'Duplex', 'Prefix', 'PRBs', 'Ports', 'SFN', 'Frame at sample', 'Offset, Hz', 'SSS, dBFS'];
const SIB1_HEADINGS = ['PLMN', 'TAC', 'Cell identity'];

/** @type {{ data?: File, metadata?: File }} */
let recording = {};

/** @type {(file: File | undefined) => string | undefined} */
const stem = (file) => file?.name.replace(/\.[^.]*$/, '');

/** @param {FoundCell} cell */
function remake({ id, n_prb, crs_ports, duplex, cp, phich_ng, phich_duration, sib1 }) {
  const frames =
    typeof sib1?.tdd_config === 'number'
      ? `\ntdd_config = ${sib1.tdd_config}\nspecial_subframe = ${sib1.special_subframe}`
      : '  # without SIB1, a scan does not tell tdd_config';
  const text = `# The reference signals of cell ${id}, as found in a recording.

subframes = 40

[cell]
id = ${id}
n_prb = ${n_prb ?? 6}
crs_ports = ${crs_ports ?? 1}
duplex = "${duplex}"${duplex === 'tdd' ? frames : ''}
cp = "${cp}"
phich_ng = "${phich_ng ?? 1}"
phich_duration = "${phich_duration ?? 'normal'}"

[blocks]
crs = { type = "crs_source" }
sync = { type = "sync_source" }
pbch = { type = "pbch_source" }
mapper = { type = "re_mapper", inputs = ["crs", "sync", "pbch"] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
out = { type = "file_sink", inputs = ["ofdm"], path = "cell_${id}.sigmf-meta" }
`;
  open(text, `cell_${id}`);
  showTab('signal');
}

/** @param {FoundCell} cell */
const network = ({ sib1 }) =>
  [sib1?.plmns?.map(({ mcc, mnc }) => `${mcc}-${mnc}`).join(', '), sib1?.tac, sib1?.cell_identity].map(
    (field) => `${field ?? '?'}`,
  );

/** @param {FoundCell[]} cells */
function cellTable(cells) {
  const hasSib1 = cells.some(({ sib1 }) => sib1);
  const rows = cells.map((cell) => [
    ...row(cell),
    ...(hasSib1 ? network(cell) : []),
    button('Show its grid', () => remake(cell), { class: 'quiet' }),
  ]);
  return table([...HEADINGS, 'Clock, ppm', ...(hasSib1 ? SIB1_HEADINGS : []), ''], rows);
}

/** @param {FoundCell} cell */
const row = (cell) => [
  h('b', {}, `${cell.id}`),
  cell.duplex.toUpperCase(),
  cell.cp,
  ...[cell.n_prb, cell.crs_ports, cell.sfn, cell.frame_start].map((figure) => `${figure ?? '?'}`),
  fixed(cell.cfo_hz, 0),
  fixed(cell.power_dbfs, 1),
  cell.ppm === null ? '?' : fixed(cell.ppm, 1),
];

function search() {
  const { data, metadata } = recording;
  update({ scanned: null });
  find('section', 'scan-result').hidden = false;
  find('section', 'scan-plots').hidden = true;
  find('p', 'scan-name').textContent = data ? `${data.name}, ${size(data.size)}` : '';
  offset.disabled = wide.checked;
  const hint = (/** @type {string} */ text) => void fill(outcome, [h('p', {}, text)]);
  jobs.cancel();
  if (!data) return hint(`Now add its samples, ${stem(metadata)}.sigmf-data.`);
  if (!metadata && /\.sigmf-data$/i.test(data.name) && !(rate.value && format.value)) {
    return hint(`Now add ${stem(data)}.sigmf-meta, or enter the rate and the format.`);
  }
  hint('Searching…');
  jobs.request(async (engine, progress) => {
    const given = { format: format.value || undefined, rate: rate.value ? rate.valueAsNumber * 1e6 : undefined };
    const band = { offset: wide.checked ? undefined : (offset.valueAsNumber || 0) * 1e3 };
    const { cells, warnings, plots } = await engine.call('scan', { data, metadata, ...given, ...band }, progress);
    if (plots.samples === 0) throw new Error(`${data.name} holds no samples`);
    rate.placeholder = short(plots.sampleRate / 1e6);
    find('section', 'scan-plots').hidden = false;
    update({ scanned: { plots, first: 0 } });
    if (cells.length > 0) fill(outcome, [cellTable(cells)]);
    else hint('No cell was found. Check the rate and the format; PSS and SSS must lie within 160 kHz of the offset.');
    if (cells.some(({ mirrored }) => mirrored)) warnings.push('the spectrum is mirrored, as when I and Q are swapped');
    outcome.append(...warnings.map((warning) => h('p', { class: 'warning' }, `warning: ${warning}`)));
  });
}

/** @param {File[]} files */
async function take(files) {
  const flowgraph = files.find(({ name }) => /\.toml$/i.test(name));
  if (flowgraph) {
    if (flowgraph.size > 1 << 20) return toast(new Error('The flowgraph is larger than the limit of 1 MiB.'));
    return open(await flowgraph.text(), stem(flowgraph) || 'flowgraph');
  }
  if (files.length === 0) return;
  const metadata = files.find(({ name }) => /\.sigmf-meta$/i.test(name));
  const data = files.find((file) => file !== metadata);
  // The files of a pair may come one after the other.
  const isPartner = stem(data ?? metadata) === stem(data ? recording.metadata : recording.data);
  const isSigmf = !data || /\.sigmf-data$/i.test(data.name);
  recording =
    isPartner && isSigmf
      ? { data: data ?? recording.data, metadata: metadata ?? recording.metadata }
      : { data, metadata };
  rate.value = rate.placeholder = format.value = offset.value = '';
  showTab('scan');
  search();
}

export function startScan() {
  const chooser = find('input', 'scan-files');
  find('button', 'scan-choose').onclick = () => chooser.click();
  chooser.onchange = () => {
    take([...(chooser.files ?? [])]).catch(toast);
    chooser.value = '';
  };
  rate.onchange = format.onchange = offset.onchange = wide.onchange = search;
  for (const name of /** @type {const} */ (['dragover', 'dragleave', 'drop'])) {
    addEventListener(name, (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      document.body.classList.toggle('is-dropping', name === 'dragover');
      if (name === 'drop') take([...event.dataTransfer.files]).catch(toast);
    });
  }
}
