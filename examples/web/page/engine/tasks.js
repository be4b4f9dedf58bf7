// What an Engine can be asked to do. All of this runs in its Worker.

import * as core from './core.js';
import { host } from './host.js';
import { checkedLength, inPieces, joined, withRun } from './pulling.js';

/** @import { Grid, Samples, Summary } from '../lteflow.js' */
/** @import { Request } from './pulling.js' */
/** @import { Catalogue, Change, Fix, Lane, Outline, Plots, Variant } from './types.js' */
/** @import { Identity, RecordingShape, Scan, Source, Timing, Verdict } from './types.js' */
/** @typedef {(done: number) => void} Progress */

/** @type {(input: null) => Catalogue} */
export const catalogue = () => core.catalogue();

/** @type {(name: string) => Variant[]} */
export const variants = (name) => core.variants(name);

/** @type {(text: string) => Outline} */
export const outline = (text) => core.outline(text);

/** @type {(input: { text: string, changes: Change[] }) => string} */
export const edit = ({ text, changes }) => core.edit(text, JSON.stringify(changes));

/** @type {(input: { text: string, block: string, first: number, count: number }) => Lane[]} */
export const timeline = ({ text, block, first, count }) => core.timeline(text, block, first, count);

/** @type {(input: { text: string, block?: string, first: number, count: number, restart: boolean }) => Promise<Grid>} */
export const grid = ({ text, block, first, count, restart }) => core.grid(text, block, first, count, restart);

/** @type {(request: Request, progress: Progress) => Promise<Samples>} */
export const run = (request, progress) =>
  withRun(request, true, async (run, shape) => {
    /** @type {Float32Array[][]} */
    const channels = Array.from({ length: shape.channels }, () => []);
    const take = async (/** @type {number} */ subframes) => {
      const pieces = await run.samples(subframes);
      for (const [channel, piece] of pieces.entries()) channels[channel].push(piece);
      return pieces.some((piece) => piece.length > 0);
    };
    await inPieces(shape, checkedLength(shape, 8, 1), progress, take);
    // Without a rate, the pieces are only about a subframe long.
    while (await take(1));
    return { sampleRate: shape.sampleRate, samples: channels.map(joined), ...(await run.finish()) };
  });

/**
 * The files of a recording. Blobs let the browser keep them on disk.
 * @type {(input: Request & { extension: string, format: string, sampleBytes: number }, progress: Progress) => Promise<Summary & { data: Blob, metadata: Blob }>}
 */
export const record = ({ extension, format, sampleBytes, ...request }, progress) =>
  withRun(request, false, async (run, shape) => {
    run.record(`recording.${extension}`, format);
    /** @type {Blob[][]} */
    const pieces = [];
    const blob = (/** @type {Uint8Array} */ bytes) => new Blob([/** @type {Uint8Array<ArrayBuffer>} */ (bytes)]);
    const take = async (/** @type {number} */ subframes) => {
      pieces.push((await run.bytes(subframes)).map(blob));
      return pieces[pieces.length - 1][0].size > 0;
    };
    await inPieces(shape, checkedLength(shape, sampleBytes, 1), progress, take);
    while (await take(1));
    const plane = (/** @type {number} */ index) => pieces.flatMap((planes) => planes[index] ?? []);
    const data = new Blob(run.framing().flatMap((bytes, index) => [blob(bytes), ...plane(index)]));
    return { ...(await run.finish()), data, metadata: blob(run.metadata(format)) };
  });

/** @type {(input: Request & { channel: number, first: number, count: number }, progress: Progress) => Promise<Plots>} */
export const plots = ({ channel, first, count, ...request }, progress) =>
  // A loop would have to be made whole before its first sample is known.
  withRun({ ...request, subframes: Infinity }, false, async (run, shape) => {
    await inPieces(shape, first, progress, (subframes) => run.skip(subframes));
    return run.plots(count, channel, true);
  });

/** @type {core.Run | undefined} */
let playing;

/**
 * Starts an endless run in place of the last one, or only ends that.
 * @param {(Request & { first: number }) | null} request It starts `first` subframes into the flowgraph, with its data afresh.
 */
export function play(request) {
  playing?.free();
  playing = undefined;
  if (request) playing = new core.Run(request.text, request.sink, Infinity, request.first, false);
}

/**
 * Plays on for `skip` + `count` subframes, and measures the last `count`.
 * @param {{ skip: number, count: number, channel: number }} input
 * @returns {Promise<{ plots: Plots, milliseconds: number }>}
 */
export async function playOn({ skip, count, channel }) {
  if (!playing) throw new Error('nothing is playing');
  const started = performance.now();
  await playing.skip(skip);
  return { plots: await playing.plots(count, channel, false), milliseconds: performance.now() - started };
}

/**
 * Runs the receivers, and keeps no samples.
 * @type {(request: Request & { subframes: number }, progress: Progress) => Promise<Summary>}
 */
export const receive = (request, progress) =>
  withRun(request, true, async (run, shape) => {
    await inPieces(shape, request.subframes, progress, (subframes) => run.skip(subframes));
    return run.finish();
  });

/** @type {(arrivals: { site: number[], toa: number, snr: number }[]) => Fix} */
export const locate = (arrivals) =>
  core.locate(Float64Array.from(arrivals.flatMap(({ site, toa, snr }) => [...site, toa, snr])));

/** @type {(names: string[]) => Identity[]} */
export const identify = (names) => names.map((name) => core.identify(name));

/**
 * @template T
 * @param {Source} source
 * @param {Progress} progress
 * @param {(recording: core.Recording) => T} use
 */
function withRecording({ channel, ...keys }, progress, use) {
  host.onRead = progress;
  const recording = new core.Recording(JSON.stringify(keys), channel ?? 0);
  try {
    return use(recording);
  } finally {
    recording.free();
  }
}

/** @type {(source: Source, progress: Progress) => RecordingShape} */
export const describe = (source, progress) => withRecording(source, progress, (recording) => recording.describe());

/** @type {(input: { source: Source, offset?: number }, progress: Progress) => Scan} */
export const scan = ({ source, offset }, progress) =>
  withRecording(source, progress, (recording) => recording.scan(offset));

/** @type {(input: { source: Source, offset?: number, flowgraph?: string }, progress: Progress) => Timing} */
export const arrivals = ({ source, offset, flowgraph }, progress) =>
  withRecording(source, progress, (recording) => recording.arrivals(offset, flowgraph));

/** @type {(input: { source: Source, test: object }, progress: Progress) => Verdict} */
export const judge = ({ source, test }, progress) =>
  withRecording(source, progress, (recording) => recording.judge(JSON.stringify(test)));
