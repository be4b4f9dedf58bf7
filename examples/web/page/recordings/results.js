// What was measured in a recording, as tables.

import { button, h, prose, warnings } from '../app/dom.js';
import { fixed } from '../app/numbers.js';
import { METRES_PER_NS } from '../receivers/sites.js';
import { table } from '../receivers/table.js';
import { openCell } from './flowgraphs.js';

/** @import { Child } from '../app/dom.js' */
/** @import { FoundCell, FoundNbCell, Scan, Timing, Verdict } from '../engine/types.js' */

const HEADINGS = [
  'Cell',
  'Duplex',
  'Prefix',
  'PRBs',
  'Ports',
  'SFN',
  'Frame at',
  'Offset, Hz',
  'SSS, dBFS',
  'Clock, ppm',
  '',
];
const WHERE =
  'Check the rate and the format; PSS and SSS must lie within 160 kHz of the offset, and NPSS within 25 kHz.';

/** @type {(text: string) => HTMLElement} */
export const hint = (text) => h('p', {}, ...prose(text));

/** @type {(figure: string | number | null | undefined) => string} */
const known = (figure) => `${figure ?? '?'}`;

/** @param {FoundCell} cell */
const cellRow = (cell) => [
  h('b', {}, `${cell.id}`),
  cell.duplex.toUpperCase(),
  cell.cp,
  ...[cell.n_prb, cell.crs_ports, cell.sfn, cell.frame_start].map(known),
  fixed(cell.cfo_hz, 0),
  fixed(cell.power_dbfs, 1),
  cell.ppm === null ? '?' : fixed(cell.ppm, 1),
  button('Show its grid', () => openCell(cell), { class: 'quiet' }),
];

/** @param {FoundCell[]} cells */
function sib1Table(cells) {
  const rows = cells.flatMap(({ id, sib1 }) => {
    if (!sib1) return [];
    const plmns = sib1.plmns?.map(({ mcc, mnc }) => `${mcc}-${mnc}`).join(', ');
    const barred = sib1.barred === null ? null : sib1.barred ? 'yes' : 'no';
    const fields = [plmns, sib1.tac, sib1.cell_identity, sib1.band, barred].map(known);
    return [[h('b', {}, `${id}`), ...fields, h('code', {}, sib1.hex)]];
  });
  return rows.length > 0 && table(['SIB1 of cell', 'PLMN', 'TAC', 'Cell identity', 'Band', 'Barred', 'Block'], rows);
}

const NB_HEADINGS = [
  'NB-IoT cell',
  'Mode',
  'Ports',
  'SFN',
  'Frame at',
  'Frequency, Hz',
  'NSSS, dBFS',
  'SIB1-NB',
  'Tag',
];
const NB_MODES = {
  inband_same_pci: 'in band, same PCI',
  inband_different_pci: 'in band, other PCI',
  guardband: 'guard band',
  standalone: 'standalone',
};

/** @param {FoundNbCell} cell */
const nbCellRow = (cell) => [
  h('b', {}, `${cell.id}`),
  ...[cell.mode && NB_MODES[cell.mode], cell.nrs_ports, cell.sfn, cell.frame_start].map(known),
  fixed(cell.frequency_hz, 0),
  fixed(cell.power_dbfs, 1),
  ...[cell.sib1_nb, cell.value_tag].map(known),
];

/** @type {(scan: Scan) => Child[]} */
export const cellResults = ({ cells, nbiotCells, warnings: all }) => [
  cells.length + nbiotCells.length === 0 && hint(`No cell was found. ${WHERE}`),
  cells.length > 0 && table(HEADINGS, cells.map(cellRow)),
  sib1Table(cells),
  nbiotCells.length > 0 && table(NB_HEADINGS, nbiotCells.map(nbCellRow)),
  ...warnings(all),
];

/** @type {(timing: Timing) => Child[]} */
export function arrivalResults({ arrivals: { cells, reference, ppm, position }, warnings: all }) {
  if (reference === null) return [hint(`No cell was found to time. ${WHERE}`), ...warnings(all)];
  const rows = cells.map(({ id, signal, rstd_ns, sigma_ns, rsrp_dbfs, snr_db }) => [
    h('b', {}, `${id}`),
    signal.toUpperCase(),
    ...[rstd_ns, rstd_ns * METRES_PER_NS, sigma_ns, rsrp_dbfs, snr_db].map((figure) => fixed(figure, 1)),
  ]);
  const place = (/** @type {number[]} */ [x, y]) => `x = ${fixed(x, 1)} m, y = ${fixed(y, 1)} m`;
  const other = position?.alternative ? ` As well fits ${place(position.alternative)}.` : '';
  return [
    table(['Cell', 'Signal', `After cell ${reference}, ns`, 'In metres', 'Sigma, ns', 'RSRP, dBFS', 'SNR, dB'], rows),
    ppm !== null && hint(`The recorder’s clock is off by ${fixed(ppm, 2)} ppm.`),
    position
      ? h(
          'p',
          { class: 'verdict' },
          `Position: ${place([position.x, position.y])}, ±${fixed(position.sigma_m, 1)} m.${other}`,
        )
      : hint('A position takes a flowgraph in which three of these cells have a `position`.'),
    ...warnings(all),
  ];
}

/** @type {(verdict: Verdict) => Child[]} */
export function verdictResults({
  title,
  outline,
  isFound,
  isMirrored,
  isAnotherSignal,
  passes,
  verdict,
  rows,
  warnings: all,
}) {
  const missing = isMirrored
    ? 'The spectrum is mirrored. If the recorder does that, choose Swap I and Q.'
    : 'No whole subframe has the CRS of this cell. Check the cell, the rate and the format; Cells shows what is there.';
  if (!isFound) return [hint(missing), ...warnings(all)];
  /** @type {(row: string[]) => Child[]} */
  const marked = ([name, value, limit, word]) => [name, value, limit, h('b', { class: word.toLowerCase() }, word)];
  return [
    h('p', { class: 'verdict' }, `${title}: `, h('span', { class: passes ? 'pass' : 'fail' }, verdict)),
    table(['Figure', 'Value', 'Limit', 'Verdict'], rows.map(marked)),
    hint(outline),
    isAnotherSignal && hint('An EVM this high means another signal: check the model, the bandwidth and the duplex.'),
    ...warnings(all),
  ];
}
