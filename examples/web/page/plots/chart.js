// Axes for the small plots.

import { short } from '../app/numbers.js';
import { inset, label, level, ticks, upright, uprightLabel } from '../app/surface.js';
import { tone } from '../app/theme.js';

/** @import { Area } from '../app/surface.js' */
/** @typedef {{ title: string, low: number, high: number }} Axis */

export const MARGINS = [6, 10, 32, 47];

/**
 * Draws the axes, and gives the place of a value on each.
 * @param {CanvasRenderingContext2D} context
 * @param {Area} area
 * @param {Axis} across
 * @param {Axis} up
 * @param {number} least The least distance between lines, in pixels.
 */
export function chart(context, area, across, up, least = 19) {
  /** @type {(value: number) => number} */
  const x = (value) => area.left + ((value - across.low) / (across.high - across.low)) * area.width;
  /** @type {(value: number) => number} */
  const y = (value) => area.top + ((up.high - value) / (up.high - up.low)) * area.height;
  const bottom = area.top + area.height;
  const room = Math.max(least + 7, 12 + context.measureText(short(Math.round(across.high))).width);
  for (const value of ticks(across.low, across.high, (room * (across.high - across.low)) / area.width)) {
    context.fillStyle = tone('line');
    upright(context, x(value), area);
    context.fillStyle = tone('muted');
    label(context, `${Number(value.toFixed(3))}`.replace('-', '−'), x(value), bottom + 10);
  }
  for (const value of ticks(up.low, up.high, (least * (up.high - up.low)) / area.height)) {
    context.fillStyle = tone('line');
    level(context, y(value), area);
    context.fillStyle = tone('muted');
    label(context, short(value), area.left - 5, y(value), 'right');
  }
  label(context, across.title, area.left + area.width / 2, bottom + 25);
  uprightLabel(context, up.title, Math.max(7, area.left - (least > 19 ? 49 : 40)), area.top + area.height / 2);
  return { area, x, y };
}

/**
 * The largest square that has room for its axes.
 * @type {(width: number, height: number) => Area}
 */
export function square(width, height) {
  const area = inset(width, height, MARGINS);
  const side = Math.min(area.width, area.height);
  return { ...area, left: area.left + (area.width - side) / 2, width: side, height: side };
}

/**
 * Draws values that are spread evenly across the chart.
 * @param {CanvasRenderingContext2D} context
 * @param {ReturnType<typeof chart>} chart
 * @param {Float32Array} values
 * @param {string} colour
 * @param {number} fill How strongly the area below them is filled.
 */
export function trace(context, { area, y }, values, colour, fill) {
  const bottom = area.top + area.height;
  context.beginPath();
  for (const [index, value] of values.entries()) {
    context.lineTo(area.left + ((index + 0.5) / values.length) * area.width, Math.min(bottom, y(value)));
  }
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineJoin: 'round', lineWidth: 1.1 });
  context.stroke();
  context.lineTo(area.left + area.width, bottom);
  context.lineTo(area.left, bottom);
  context.globalAlpha = fill;
  context.fill();
  context.globalAlpha = 1;
}
