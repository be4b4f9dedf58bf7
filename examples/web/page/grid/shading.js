// The colour of each place in the grid.

import { state } from '../app/store.js';
import { tone } from '../app/theme.js';
import { along, isFiller, isLit, mix, ownerColour, PHASE_RAMP, POWER_RAMP, rgb } from './colours.js';
import { EMPTY, OTHER_LINK, OTHER_PORT, RESERVED } from './excerpt.js';

/** @import { GridSubframe } from '../lteflow.js' */
/** @import { Excerpt } from './excerpt.js' */
/** @import { Rgb } from './colours.js' */

/** @type {(subframe: GridSubframe, index: number) => number} */
export const powerDb = ({ values }, index) => 20 * Math.log10(Math.hypot(values[2 * index], values[2 * index + 1]));

/** @type {(subframe: GridSubframe, index: number) => number} */
export const degrees = ({ values }, index) => (Math.atan2(values[2 * index + 1], values[2 * index]) * 180) / Math.PI;

/** The colours of places without an element. */
export function blankColours() {
  const grey = (/** @type {number} */ part) => mix(rgb(tone('surface')), rgb(tone('muted')), part);
  return new Map([
    [EMPTY, grey(0)],
    [RESERVED, grey(1)],
    [OTHER_PORT, grey(0.3)],
    [OTHER_LINK, grey(0.1)],
  ]);
}

/** @param {Excerpt} excerpt */
export function shading(excerpt) {
  const [{ owners }, mode] = [excerpt.grid, state.colour];
  const [low, high] = mode === 'power' ? excerpt.powers : [];
  const blanks = blankColours();
  const blankList = [EMPTY, RESERVED, OTHER_PORT, OTHER_LINK].map((kind) => blanks.get(kind) ?? []);
  const lit = owners.map(({ title }) => isLit(title));
  const colours = owners.map((owner, index) => mix(blankList[0], ownerColour(owner), lit[index] ? 1 : 0.14));
  const weights = owners.map((owner, index) => (mode === 'signal' && lit[index] && !isFiller(owner) ? 7 : 1));
  return {
    /** @type {(subframe: GridSubframe, place: number) => Rgb} */
    colour(subframe, place) {
      if (place < 0) return blankList[-1 - place];
      if (mode === 'signal' || !lit[subframe.owner[place]]) return colours[subframe.owner[place]];
      if (mode === 'phase') return along(PHASE_RAMP, degrees(subframe, place) / 360 + 0.5);
      return along(POWER_RAMP, (powerDb(subframe, place) - low) / (high - low));
    },
    /**
     * A place's weight where several share a pixel, which keeps a sparse signal visible.
     * @type {(subframe: GridSubframe, place: number) => number}
     */
    weight: (subframe, place) => (place < 0 ? 1 : weights[subframe.owner[place]]),
  };
}

/** @typedef {ReturnType<typeof shading>} Shading */
