// The API for other pages. lteflow.d.ts describes it.

import { once } from './engine/engine.js';

/** @typedef {(name: string, value: unknown) => void} Check */

/** @param {unknown} value */
function described(value) {
  if (typeof value === 'string') return `the string ${JSON.stringify(value.slice(0, 40))}`;
  if (['number', 'boolean', 'bigint'].includes(typeof value)) return `the ${typeof value} ${value}`;
  return value === null || value === undefined ? `${value}` : `of the type ${value.constructor?.name ?? 'Object'}`;
}

/** @type {(wanted: string, holds: (value: unknown) => boolean) => Check} */
const typed = (wanted, holds) => (name, value) => {
  if (!holds(value)) throw new TypeError(`\`${name}\` is ${described(value)}, but must be ${wanted}`);
};

const string = typed('a string', (value) => typeof value === 'string');

/**
 * WebAssembly would wrap a wrong number round.
 * @type {(least: number) => Check}
 */
const whole = (least) => (name, value) => {
  typed('a number', (value) => typeof value === 'number')(name, value);
  if (!(Number.isInteger(value) && Number(value) >= least && Number(value) < 2 ** 31)) {
    throw new RangeError(`\`${name}\` is ${value}, but must be a whole number from ${least} to ${2 ** 31 - 1}`);
  }
};

const COMMON = {
  signal: typed('an AbortSignal', (value) => value instanceof AbortSignal),
  onProgress: typed('a function', (value) => typeof value === 'function'),
  files: typed('an array of Files', (value) => Array.isArray(value) && value.every((file) => file instanceof File)),
};

/**
 * Types alone do not hold a caller in plain JavaScript.
 * @param {unknown} text
 * @param {object} options
 * @param {Record<string, Check>} own
 */
function checkArguments(text, options, own) {
  if (typeof text !== 'string')
    throw new TypeError(`the flowgraph is ${described(text)}, but must be a string of TOML`);
  typed('an object', (value) => typeof value === 'object' && value !== null)('options', options);
  const checks = new Map(Object.entries({ ...own, ...COMMON }));
  for (const [name, value] of Object.entries(options)) {
    const check = checks.get(name);
    // A warning, since a caller may pass one object to both functions.
    if (!check) console.warn(`lteflow: \`${name}\` is no option here; there are ${[...checks.keys()].join(', ')}`);
    else if (value !== undefined && value !== null) check(name, value);
  }
}

/** @type {typeof import('./lteflow.js').run} */
export const run = async (text, options = {}) => {
  checkArguments(text, options, { subframes: whole(1), sink: string });
  return once('run', { text, sink: options.sink, subframes: options.subframes }, options);
};

/** @type {typeof import('./lteflow.js').grid} */
export const grid = async (text, options = {}) => {
  checkArguments(text, options, { block: string, first: whole(0), count: whole(1) });
  const { block, first, count } = options;
  return once('grid', { text, block, first: first ?? 0, count: count ?? 10, restart: false }, options);
};
