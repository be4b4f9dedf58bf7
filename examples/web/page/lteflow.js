// The API for other pages. lteflow.d.ts describes it.

import { once } from './engine/engine.js';

/**
 * Types alone do not hold a caller in plain JavaScript, and WebAssembly would wrap a wrong number round.
 * @param {unknown} text
 * @param {Record<string, [number | undefined, number]>} counts Each with its least value.
 */
function checkArguments(text, counts) {
  if (typeof text !== 'string') throw new TypeError('the flowgraph must be a string of TOML');
  for (const [name, [value, least]] of Object.entries(counts)) {
    if (value !== undefined && !(Number.isInteger(value) && value >= least && value < 2 ** 31)) {
      throw new RangeError(`\`${name}\` is ${value}, but must be a whole number from ${least} to ${2 ** 31 - 1}`);
    }
  }
}

/** @type {typeof import('./lteflow.js').run} */
export const run = async (text, { subframes, sink, ...options } = {}) => {
  checkArguments(text, { subframes: [subframes, 1] });
  return once('run', { text, sink, subframes }, options);
};

/** @type {typeof import('./lteflow.js').grid} */
export const grid = async (text, { block, first = 0, count = 10, ...options } = {}) => {
  checkArguments(text, { first: [first, 0], count: [count, 1] });
  return once('grid', { text, block, first, count, restart: false }, options);
};
