/** lteflow in a web page: flowgraph text in; grid and samples out. Each call runs in a Worker of its own. */

export interface Options {
  /** Ends the call, which then rejects with an `AbortError`. */
  signal?: AbortSignal;
  /** Is told the part that is done, from 0 to 1. */
  onProgress?: (done: number) => void;
  /** The recordings that a `file_source` may read, found by the last part of its `path`. */
  files?: File[];
}

/** What a call rejects with. Its `message` is the command line's. */
export interface FlowgraphError extends Error {
  /** The cause alone, in one line. */
  cause: string;
  /** The values that the key takes, and advice. */
  allowed: string | null;
  help: string | null;
  /** The way to the key at fault, such as `["cell", "n_prb"]`. */
  path: string[];
  /** Where that is in the text, counted from 1. */
  line: number | null;
  column: number | null;
}

export interface RunOptions extends Options {
  /** The length in ms, instead of the flowgraph's. An endless flowgraph needs it. */
  subframes?: number;
  /** The sink whose inputs are wanted. The default is the first. */
  sink?: string;
}

export interface Summary {
  warnings: string[];
  /** What each receiver block measured, as `lteflow run --json` gives it. */
  reports: Record<string, Record<string, number | boolean | null>[]>;
  /** The time differences and the position, as `lteflow run --json` gives them, if there are several PRS receivers. */
  arrivals: Record<string, unknown> | null;
}

export interface Samples extends Summary {
  /** Samples a second; null if the sink is given a grid or symbols. */
  sampleRate: number | null;
  /** I, Q, I, Q, ... for each input of the sink. */
  samples: Float32Array[];
}

/** Runs a flowgraph to its end. More than 1 GiB of samples is refused. */
export function run(text: string, options?: RunOptions): Promise<Samples>;

export interface GridOptions extends Options {
  /** The mapper or the source. The default is the first mapper. */
  block?: string;
  /** The first subframe, counted from the flowgraph's start. The default is 0. */
  first?: number;
  /** The number of subframes. The default is 10. */
  count?: number;
}

/** A signal, or the data of one entry. */
export interface Owner {
  /** Its block. */
  name: string;
  /** What it is, such as "PRS" or "Data". */
  label: string;
  /** The label, with the name where that says more. */
  title: string;
  /** The clause of TS 36.211. */
  clause: string;
  /** As `lteflow grid` draws it. */
  colour: string;
}

/** Why a signal is not in a subframe in which it is due. */
export interface Absence {
  fate: 'muted' | 'dropped' | 'postponed';
  reason: string;
  /** The key to change, of the signal or else of its cell. */
  key: string;
}

/** What some elements of a signal carry. */
export interface Content {
  label: string;
  text: string;
  /** For each symbol, bit `k % 12` is set where it has elements. */
  combs: number[];
  subcarriers: { start: number; end: number };
}

/** The non-zero elements of one subframe. Element i has `port[i]`, `l[i]`, ... They are sorted in that order. */
export interface GridSubframe {
  sfn: number;
  subframe: number;
  port: Uint16Array;
  l: Uint8Array;
  k: Uint16Array;
  /** An index into the grid's `owners`. */
  owner: Uint16Array;
  /** The real part at 2i, and the imaginary part at 2i + 1. */
  values: Float32Array;
  /** In the uplink, the same with the transform precoding of data undone. Otherwise empty. */
  despread: Float32Array;
  absences: (Absence & { owner: number })[];
  /** For each signal among the `owners`, lists of its parts. In each list, the first that has an element describes it. */
  contents: Content[][][];
  /** When each symbol starts and ends, in ms from the subframe's start. */
  symbols: [number, number][];
  /** The first symbol that TDD gives to this direction, and the one after the last. */
  usable: [number, number];
  /** [l, k] of the elements that are kept free of data. */
  reserved: [number, number][];
}

export interface Grid {
  cellId: number;
  /** Such as "50 PRBs, FDD, normal prefix". */
  cell: string;
  link: 'downlink' | 'uplink';
  subcarriers: number;
  /** Of each subcarrier, in Hz from the carrier. */
  frequencies: number[];
  owners: Owner[];
  /** What `lteflow check` says of each signal among them. */
  summaries: string[];
  subframes: GridSubframe[];
}

/** The resource elements of some subframes, by antenna port. It needs no modulator and no sink. */
export function grid(text: string, options?: GridOptions): Promise<Grid>;
