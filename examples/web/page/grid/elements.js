// Draws the grid's elements, from many to a pixel to one that fills the view.

import { clamp, fixed } from '../app/numbers.js';
import { state } from '../app/store.js';
import { label, snap, stamped } from '../app/surface.js';
import { brightness, isFiller } from './colours.js';
import { degrees } from './shading.js';
import { view } from './viewport.js';

/** @import { Shading } from './shading.js' */
/** @import { Excerpt } from './excerpt.js' */

/**
 * For each row of pixels from the top, the subcarriers that it shows, as [low, high) from `first`.
 * @type {(rows: number, first: number, count: number) => Float32Array}
 */
function rowSpans(rows, first, count) {
  const each = view.band / rows;
  // A comb of 6 that is too fine for the pixels would beat with them, so it is averaged over whole periods.
  const reach = each < 0.34 ? 1e-3 : each <= 2 ? 1.4 * each : 6 * Math.ceil(each / 6);
  const spans = new Float32Array(2 * rows);
  for (let row = 0; row < rows; row++) {
    const middle = view.k + view.band - (row + 0.5) * each - first;
    spans.set([clamp(middle - reach / 2, 0, count - 2e-3), clamp(middle + reach / 2, 2e-3, count)], 2 * row);
  }
  return spans;
}

/**
 * One of the four running sums, up to a place within a subcarrier.
 * @type {(sums: Float64Array, k: number, part: number) => number}
 */
function sumTo(sums, k, part) {
  const whole = k | 0;
  const below = 4 * whole + part;
  return sums[below] + (k - whole) * (sums[below + 4] - sums[below]);
}

/** @type {(context: CanvasRenderingContext2D, excerpt: Excerpt, shading: Shading) => void} */
export function drawElements(context, excerpt, { colour, weight }) {
  const symbols = [...excerpt.symbols(view.t, view.t + view.duration)];
  const width = excerpt.grid.subcarriers;
  const [first, end] = [Math.floor(view.k), Math.min(width, Math.ceil(view.k + view.band))];
  if (symbols.length === 0 || end <= first) return;
  const rows = Math.round(view.area.height * devicePixelRatio);
  const spans = rowSpans(rows, first, end - first);
  const image = new ImageData(symbols.length, rows);
  // Running sums of weighted red, green and blue and of the weights, so that any span is one subtraction.
  const sums = new Float64Array(4 * (end - first + 2));
  const { data } = image;
  for (const [column, { t, l, subframe }] of symbols.entries()) {
    const places = excerpt.places(t, state.port);
    for (let k = first, at = 0; k < end; k++, at += 4) {
      const place = places[l * width + k];
      const parts = colour(subframe, place);
      const count = weight(subframe, place);
      for (let part = 0; part < 3; part++) sums[at + 4 + part] = sums[at + part] + count * parts[part];
      sums[at + 7] = sums[at + 3] + count;
    }
    for (let row = 0; row < rows; row++) {
      const low = spans[2 * row];
      const high = spans[2 * row + 1];
      const pixel = 4 * (row * symbols.length + column);
      const count = sumTo(sums, high, 3) - sumTo(sums, low, 3);
      for (let part = 0; part < 3; part++)
        data[pixel + part] = (sumTo(sums, high, part) - sumTo(sums, low, part)) / count;
      data[pixel + 3] = 255;
    }
  }
  const picture = stamped(image);
  context.imageSmoothingEnabled = false;
  for (const [column, { start, end }] of symbols.entries()) {
    const [left, right] = [snap(view.x(start)), snap(view.x(end))];
    context.drawImage(picture, column, 0, 1, rows, left, view.area.top, right - left, view.area.height);
  }
}

/**
 * What there is room for in each element: a hand that points to its phase, then its value, then its name.
 * @type {(context: CanvasRenderingContext2D, excerpt: Excerpt, shading: Shading) => void}
 */
export function drawValues(context, excerpt, { colour }) {
  const { width, height } = view.cell;
  if (Math.min(width, height) < 13) return;
  const { subcarriers, owners } = excerpt.grid;
  const isRoomy = width >= 110 && height >= 60;
  const hasText = width >= 44 && height >= 24;
  const size = isRoomy ? clamp(width / 12, 11, 22) : 10;
  context.font = `${size}px Inter, system-ui, sans-serif`;
  context.lineCap = 'round';
  for (const { t, l, subframe, start, end } of excerpt.symbols(view.t, view.t + view.duration)) {
    const places = excerpt.places(t, state.port);
    for (let k = Math.floor(view.k); k < Math.min(subcarriers, view.k + view.band); k++) {
      const place = places[l * subcarriers + k];
      if (place < 0) continue;
      const [x, y, owner] = [view.x((start + end) / 2), view.y(k + 0.5), owners[subframe.owner[place]]];
      context.fillStyle = context.strokeStyle = brightness(colour(subframe, place)) > 0.52 ? '#10161f' : '#ffffff';
      context.globalAlpha = isFiller(owner) ? (hasText ? 0.72 : 0.35) : 1;
      const [re, im] = [0, 1].map((part) => fixed(subframe.values[2 * place + part], isRoomy ? 4 : 2));
      const imaginary = `${im.startsWith('−') ? '' : '+'}${im}j`;
      if (isRoomy) {
        label(context, `${owner.label}, port ${subframe.port[place]}`, x, y - 0.75 * size);
        label(context, `${re} ${imaginary}`, x, y + 0.75 * size);
      } else if (hasText) {
        label(context, re, x, y - 5);
        label(context, imaginary, x, y + 6);
      } else {
        const [angle, length] = [(degrees(subframe, place) * Math.PI) / 180, 0.4 * Math.min(width, height)];
        context.beginPath();
        context.arc(x, y, 1, angle, angle + 2 * Math.PI);
        context.moveTo(x, y);
        context.lineTo(x + length * Math.cos(angle), y - length * Math.sin(angle));
        context.stroke();
      }
    }
  }
}
