// The colours of signals in either theme, and of quantities.

import { clamp } from '../app/numbers.js';
import { state } from '../app/store.js';

/** @import { Owner } from '../lteflow.js' */
/** @typedef {number[]} Rgb */

/** @type {(hex: string) => Rgb} */
export const rgb = (hex) => [1, 3, 5].map((start) => Number.parseInt(hex.slice(start, start + 2), 16));

/** @type {(colour: Rgb) => string} */
export const css = (colour) => `rgb(${colour.map(Math.round).join(' ')})`;

/** @type {(from: Rgb, to: Rgb, part: number) => Rgb} */
export const mix = (from, to, part) => from.map((value, index) => value + (to[index] - value) * part);

/** @type {(colour: Rgb) => number} */
export const brightness = ([red, green, blue]) => (0.3 * red + 0.59 * green + 0.11 * blue) / 255;

/** @type {(owner: Owner) => boolean} */
export const isFiller = ({ label }) => ['Data', 'Control', 'PDSCH', 'PUSCH'].includes(label);

/**
 * Whether a signal is drawn at full strength: all are, unless one is pointed at or pinned in the legend.
 * @type {(title: string) => boolean}
 */
export const isLit = (title) => (state.highlight ?? state.pinned ?? title) === title;

/**
 * The command line's colour, changed as far as the theme needs.
 * @param {Owner} owner
 * @param {boolean} isSmall Filler is faint, which a dot cannot afford to be.
 */
export function ownerColour(owner, isSmall = false) {
  const colour = rgb(owner.colour);
  if (isFiller(owner)) {
    const grey = 255 * brightness(colour);
    const [level, tint] = isSmall ? [150, 2.2] : state.isDark ? [46, 0.85] : [grey, 1];
    return colour.map((value) => level + (value - grey) * tint);
  }
  return state.isDark ? mix(colour, [255, 255, 255], clamp(1.9 * (0.4 - brightness(colour)), 0, 1)) : colour;
}

/** @type {(stops: string[]) => Rgb[]} */
function ramp(stops) {
  return Array.from({ length: 256 }, (_, index) => {
    const place = (index / 256) * (stops.length - 1);
    return mix(rgb(stops[Math.floor(place)]), rgb(stops[Math.floor(place) + 1]), place % 1);
  });
}

/** From weak to strong. It only ever gets brighter, so it reads without colour too. */
export const POWER_RAMP = ramp(['#0b1030', '#25327a', '#1f6a9c', '#1f9e94', '#7ccb62', '#fbe94a']);
/** From −180° to 180°, with each quadrant at another brightness. */
export const PHASE_RAMP = ramp(['#2c1a4d', '#2f7fc1', '#f1ecdc', '#d5701f', '#2c1a4d']);

/** @type {(ramp: Rgb[], part: number) => Rgb} */
export const along = (ramp, part) => ramp[clamp(Math.floor(part * 256), 0, 255)];
