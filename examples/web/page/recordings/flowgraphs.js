// Flowgraphs that are made from a recording.

import { open } from '../app/library.js';
import { toml } from '../editor/tables.js';

/** @import { FoundCell, RecordingShape, Source } from '../engine/types.js' */

/** @type {(key: string, value: string | number | null | undefined, guess: string | number, source: string) => string} */
const line = (key, value, guess, source) =>
  `${key} = ${toml(value ?? guess)}${(value ?? null) === null ? `  # a guess: no ${source} was decoded` : ''}`;

/** @param {FoundCell} cell */
export function openCell({ id, n_prb, crs_ports, duplex, cp, phich_ng, phich_duration, sib1 }) {
  const frames = [
    line('tdd_config', sib1?.tdd_config, 1, 'SIB1'),
    line('special_subframe', sib1?.special_subframe, 4, 'SIB1'),
  ];
  const keys = [
    `id = ${id}`,
    line('n_prb', n_prb, 6, 'MIB'),
    line('crs_ports', crs_ports, 1, 'MIB'),
    `duplex = "${duplex}"`,
    ...(duplex === 'tdd' ? frames : []),
    `cp = "${cp}"`,
    line('phich_ng', phich_ng, '1', 'MIB'),
    line('phich_duration', phich_duration, 'normal', 'MIB'),
  ].join('\n');
  const caveat = keys.includes('a guess') ? ' Some keys are guesses, and are marked.' : '';
  const text = `# The reference signals of cell ${id}, as found in a recording.${caveat}

subframes = 40

[cell]
${keys}

[blocks]
crs = { type = "crs_source" }
sync = { type = "sync_source" }
pbch = { type = "pbch_source" }
mapper = { type = "re_mapper", inputs = ["crs", "sync", "pbch"] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
out = { type = "file_sink", inputs = ["ofdm"], path = "cell_${id}_remade.sigmf-meta" }
`;
  open(text, `cell_${id}_remade`);
}

/** @type {(source: Source, shape: RecordingShape) => void} */
export function openAsSource({ channel: _, ...keys }, { samples, sampleRate }) {
  const name = `${keys.path.replace(/\.[^.]*$/, '')}_out`;
  const given = Object.entries(keys).flatMap(([key, value]) => (value ? `${key} = ${toml(value)}\n` : []));
  const text = `# A recording as a source. Add a channel, noise or a filter between its blocks.

version = 1
subframes = ${Math.max(1, Math.floor((1e3 * samples) / (sampleRate ?? 1)))}  # its length, in whole ms

[blocks.in]
type = "file_source"
${given.join('')}
[blocks.out]
type = "file_sink"
inputs = ["in"]
path = ${toml(`${name}.sigmf-meta`)}
`;
  open(text, name);
}
