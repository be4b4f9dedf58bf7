// Pulling a whole run out of the module, a piece at a time.

import { Run } from './core.js';

/** @import { RunShape } from './types.js' */
/** @typedef {{ text: string, sink?: string, subframes?: number }} Request */

const SAMPLES_IN_A_PIECE = 1 << 19;
/** The most that a subframe of a grid holds, which is taken for inputs that have no rate. */
const LARGEST_GRID = 14 * 1320;

/**
 * @template T
 * @param {Request} request
 * @param {boolean} withReceivers
 * @param {(run: Run, shape: RunShape) => Promise<T>} use
 */
export async function withRun({ text, sink, subframes }, withReceivers, use) {
  const run = new Run(text, sink, subframes, 0, withReceivers);
  try {
    return await use(run, run.describe());
  } finally {
    run.free();
  }
}

/** @param {RunShape} shape */
const perSubframe = (shape) => shape.samplesPerSubframe || shape.channels * LARGEST_GRID;

/**
 * The length of a run, unless it is endless or its samples would pass a limit.
 * @param {RunShape} shape
 * @param {number} sampleBytes
 * @param {number} mostGiB
 */
export function checkedLength(shape, sampleBytes, mostGiB) {
  if (shape.subframes === null) throw new Error('the flowgraph is endless\n  help: give it `subframes`');
  const fits = Math.floor((mostGiB * 2 ** 30) / (perSubframe(shape) * sampleBytes));
  if (shape.subframes <= fits) return shape.subframes;
  throw new Error(
    `${shape.subframes} subframes are too many: the limit in a browser is ${mostGiB} GiB of samples\n` +
      `  help: ${fits} would fit; the \`lteflow\` command has no limit`,
  );
}

/**
 * Calls `take` with numbers of subframes that sum to `length`.
 * @param {RunShape} shape
 * @param {number} length
 * @param {(done: number) => void} progress
 * @param {(subframes: number) => Promise<unknown>} take
 */
export async function inPieces(shape, length, progress, take) {
  const piece = Math.ceil(SAMPLES_IN_A_PIECE / perSubframe(shape));
  for (let done = 0; done < length; done += piece) {
    await take(Math.min(piece, length - done));
    progress(Math.min(1, (done + piece) / length));
  }
}

/** @param {Float32Array[]} pieces */
export function joined(pieces) {
  const whole = new Float32Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let filled = 0;
  for (const piece of pieces.splice(0)) {
    whole.set(piece, filled);
    filled += piece.length;
  }
  return whole;
}
