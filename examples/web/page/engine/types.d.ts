/** What the bindings in src/web/ give, beyond the types of the public API. */

import type { Absence, FlowgraphError } from '../lteflow.js';

export type Value = string | number | boolean | null | Value[] | Table;
export interface Table {
  [key: string]: Value;
}

export interface Key {
  name: string;
  doc: string;
  field: 'switch' | 'choice' | 'number' | 'text' | 'entries' | 'list' | 'flag' | 'toml';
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
  /** Whether it goes into a mapper's `inputs`. */
  isSignal: boolean;
  inputs: 'none' | 'antennas' | 'many';
  keys: Key[];
}

export interface Catalogue {
  flowgraphs: { name: string; purpose: string; text: string }[];
  /** The names of the test models and the reference channels. */
  standards: string[];
  header: Key[];
  cell: Key[];
  types: BlockType[];
}

export interface Variant {
  bandwidth: number;
  duplex: string;
  purpose: string;
  text: string;
}

export type Fault = Pick<FlowgraphError, 'message' | 'cause' | 'allowed' | 'help' | 'path' | 'line' | 'column'>;

export interface Sink {
  name: string;
  type: string;
  /** What a `file_sink` would write. */
  written: { format: string; extension: string } | null;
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

/** Sets a key to a TOML value, or removes it, or gives it another name. */
export interface Change {
  path: string[];
  value: string | null;
  rename?: string;
}

export interface Lane {
  name: string;
  title: string;
  /** Start and end in subframes; lowest and highest as parts of the band. */
  bursts: [number, number, number, number][];
  gaps: (Absence & { start: number; end: number })[];
  ports: number[];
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
  /** The band with 99 % of the power, in Hz. */
  occupied: number | null;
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
    band: number | null;
    barred: boolean | null;
    cfi: number;
    hex: string;
    tdd_config: number | null;
    special_subframe: number | null;
  } | null;
}

/** What a file's name tells, and for SigMF metadata its content. */
export interface Identity {
  name: string;
  /** What it is instead of a recording, such as "a picture". */
  foreign: string | null;
  isKnown: boolean;
  /** The name of the file with its samples. */
  samples: string | null;
  flowgraph: string | null;
}

/** The keys of a `file_source`, and one of its channels. */
export interface Source {
  path: string;
  format?: string;
  sample_rate?: number;
  swap_iq?: boolean;
  channel?: number;
}

export interface RecordingShape {
  channels: number;
  sampleRate: number | null;
  samples: number;
  warnings: string[];
  plots: Plots | null;
}

export interface FoundNbCell {
  id: number;
  frequency_hz: number;
  frame_start: number;
  sfn: number | null;
  nrs_ports: number | null;
  mode: 'inband_same_pci' | 'inband_different_pci' | 'guardband' | 'standalone' | null;
  sib1_nb: number | null;
  value_tag: number | null;
  power_dbfs: number;
}

export interface Scan {
  cells: FoundCell[];
  nbiotCells: FoundNbCell[];
  warnings: string[];
}

export interface Timing {
  arrivals: {
    ppm: number | null;
    reference: number | null;
    cells: { id: number; signal: string; rstd_ns: number; sigma_ns: number; rsrp_dbfs: number; snr_db: number }[];
    position: { x: number; y: number; sigma_m: number; alternative?: [number, number] } | null;
  };
  warnings: string[];
}

export interface Verdict {
  title: string;
  outline: string;
  isFound: boolean;
  isMirrored: boolean;
  isAnotherSignal: boolean;
  passes: boolean;
  verdict: string;
  /** Figure, value, limit and verdict. */
  rows: string[][];
  warnings: string[];
}

export interface Fix {
  position: [number, number];
  dilution: number;
  alternative: [number, number] | null;
}
