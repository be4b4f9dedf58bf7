/** What the bindings in src/web/ give, beyond the types of the public API. */

import type { FlowgraphError } from '../lteflow.js';

export type Value = string | number | boolean | null | Value[] | Table;
export interface Table {
  [key: string]: Value;
}

export interface Key {
  name: string;
  doc: string;
  field: 'switch' | 'choice' | 'number' | 'text' | 'entries' | 'toml';
  allowed: string;
  choices: (string | number)[] | null;
  range: [number, number] | null;
  /** The keys of each entry. */
  entry: Key[] | null;
  default: Value;
  unset: string | null;
  required: boolean;
}

export interface BlockType {
  name: string;
  doc: string;
  clause: string;
  keys: Key[];
}

export interface Catalogue {
  flowgraphs: { name: string; purpose: string; text: string }[];
  header: Key[];
  cell: Key[];
  types: BlockType[];
}

export type Fault = Pick<FlowgraphError, 'message' | 'cause' | 'path' | 'line' | 'column'>;

export interface Sink {
  name: string;
  type: string;
  isReceiver: boolean;
  channels: number;
  sampleRate: number | null;
}

export interface Graph {
  /** The clock's count at the first subframe. */
  start: number;
  subframes: number | null;
  /** The subframes that can be looked at. */
  extent: number;
  warnings: string[];
  blocks: { name: string; type: string; gives: string }[];
  grids: string[];
  sinks: Sink[];
}

export interface Outline {
  tables: Table | null;
  graph: Graph | null;
  error: Fault | null;
}

/** Sets a key to a TOML value, or removes it. */
export interface Change {
  path: string[];
  value: string | null;
}

export interface Lane {
  name: string;
  title: string;
  /** Start and end in subframes; lowest and highest as parts of the band. */
  bursts: [number, number, number, number][];
}

export interface RunShape {
  subframes: number | null;
  channels: number;
  sampleRate: number | null;
  samplesPerSubframe: number;
}

export interface Plots {
  sampleRate: number;
  samples: number;
  levels: { peak_dbfs: number | null; rms_dbfs: number | null; papr_db: number; clipped: number };
  /** In dBFS for each 15 kHz, from the lowest frequency up. */
  spectrum: Float32Array;
  /** One such spectrum after another. */
  spectrogram: Float32Array;
  /** In dBFS over time. */
  power: Float32Array;
  peak: Float32Array;
}

export interface FoundCell {
  id: number;
  duplex: string;
  cp: string;
  cfo_hz: number;
  frame_start: number;
  n_prb: number | null;
  crs_ports: number | null;
  sfn: number | null;
  power_dbfs: number;
  ppm: number | null;
  mirrored: boolean;
  phich_ng: string | null;
  phich_duration: string | null;
  sib1: {
    plmns: { mcc: string; mnc: string }[] | null;
    tac: number | null;
    cell_identity: number | null;
    tdd_config: number | null;
    special_subframe: number | null;
  } | null;
}

export interface Fix {
  position: [number, number];
  dilution: number;
  alternative: [number, number] | null;
}
