// Some subframes of a grid, indexed by symbol and subcarrier.

import { clamp } from '../app/numbers.js';

/** @import { Grid, GridSubframe } from '../lteflow.js' */

/** Markers for a place without an element. Indices of elements are 0 or more. */
export const EMPTY = -1;
export const RESERVED = -2;
export const OTHER_PORT = -3;
export const OTHER_LINK = -4;

export class Excerpt {
  /** @type {Map<number, Int32Array>} */
  #places = new Map();
  /** @type {number | null} */
  #port = null;
  /** @type {number[] | undefined} */
  #powers;

  /**
   * @param {Grid} grid
   * @param {{ text: string, block: string, first: number, focus: number, restart: boolean }} origin `focus` is the first
   *   subframe that was in view.
   */
  constructor(grid, origin) {
    this.grid = grid;
    this.origin = origin;
    this.end = origin.first + grid.subframes.length;
    /** The ports of each owner. */
    this.ports = grid.owners.map(() => /** @type {Set<number>} */ (new Set()));
    for (const { port, owner } of grid.subframes) {
      for (let index = 0; index < port.length; index++) {
        const isNew = index === 0 || port[index] !== port[index - 1] || owner[index] !== owner[index - 1];
        if (isNew) this.ports[owner[index]].add(port[index]);
      }
    }
  }

  /** The ends of a scale in dB that holds the powers of its elements, in steps of 3. */
  get powers() {
    if (this.#powers) return this.#powers;
    let [least, most] = [Infinity, 0];
    for (const { values } of this.grid.subframes) {
      for (let index = 0; index < values.length; index += 2) {
        const power = values[index] ** 2 + values[index + 1] ** 2;
        [least, most] = [Math.min(least, power), Math.max(most, power)];
      }
    }
    const high = 3 * Math.ceil((10 * Math.log10(most || 1) + 0.5) / 3);
    this.#powers = [clamp(3 * Math.floor((10 * Math.log10(least) - 0.5) / 3), high - 60, high - 6), high];
    return this.#powers;
  }

  /**
   * @param {number} t Subframes from the start of the run.
   * @returns {GridSubframe | undefined}
   */
  subframe(t) {
    return this.grid.subframes[t - this.origin.first];
  }

  /**
   * What is seen at each place of a subframe, by symbol and then subcarrier. Signals lie over data.
   * @param {number} t
   * @param {number | null} port
   */
  places(t, port) {
    if (port !== this.#port) this.#places.clear();
    this.#port = port;
    const known = this.#places.get(t);
    if (known) return known;
    const subframe = this.grid.subframes[t - this.origin.first];
    const width = this.grid.subcarriers;
    const places = new Int32Array(subframe.symbols.length * width).fill(OTHER_LINK);
    places.fill(EMPTY, subframe.usable[0] * width, subframe.usable[1] * width);
    for (const [l, k] of subframe.reserved) places[l * width + k] = RESERVED;
    for (let index = 0; index < subframe.k.length; index++) {
      const place = subframe.l[index] * width + subframe.k[index];
      const seen = places[place];
      if (port !== null && subframe.port[index] !== port) places[place] = seen < 0 ? OTHER_PORT : seen;
      else if (seen < 0 || subframe.owner[index] < subframe.owner[seen]) places[place] = index;
    }
    this.#places.set(t, places);
    return places;
  }

  /**
   * The symbols that reach into a stretch of time, with their start and end.
   * @param {number} from
   * @param {number} to
   */
  *symbols(from, to) {
    for (let t = Math.floor(from); t < to; t++) {
      const subframe = this.subframe(t);
      if (!subframe) continue;
      for (const [l, [start, end]] of subframe.symbols.entries()) {
        if (t + end > from && t + start < to) yield { t, l, subframe, start: t + start, end: t + end };
      }
    }
  }
}
