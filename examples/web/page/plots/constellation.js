// The values of the elements that the grid has in view.

import { find } from '../app/dom.js';
import { counted } from '../app/numbers.js';
import { state, watch } from '../app/store.js';
import { surface } from '../app/surface.js';
import { css, isFiller, isLit, ownerColour } from '../grid/colours.js';
import { view } from '../grid/viewport.js';
import { chart, square } from './chart.js';

/** @import { Excerpt } from '../grid/excerpt.js' */

const caption = find('span', 'constellation-caption');

/** Values closer than this part of the plot are one point. */
const STEPS = 160;

/**
 * The elements in view, as their indices in each subframe, and the largest I or Q among them.
 * @param {Excerpt} excerpt
 */
function inView(excerpt) {
  const [low, high, chosen] = [Math.floor(view.k), view.k + view.band, state.port];
  const lit = excerpt.grid.owners.map(({ title }) => isLit(title));
  const parts = [];
  let largest = 0;
  for (let t = view.window[0]; t < view.window[1]; t++) {
    const subframe = excerpt.subframe(t);
    if (!subframe) continue;
    const { k, l, port, owner, despread } = subframe;
    const values = despread.length > 0 ? despread : subframe.values;
    const isSeen = subframe.symbols.map(([start, end]) => t + end > view.t && t + start < view.t + view.duration);
    const indices = new Uint32Array(k.length);
    let count = 0;
    for (let index = 0; index < k.length; index++) {
      const isChosen = lit[owner[index]] && (chosen === null || port[index] === chosen);
      if (!isChosen || !isSeen[l[index]] || k[index] < low || k[index] >= high) continue;
      indices[count++] = index;
      if (Math.abs(values[2 * index]) > largest) largest = Math.abs(values[2 * index]);
      if (Math.abs(values[2 * index + 1]) > largest) largest = Math.abs(values[2 * index + 1]);
    }
    parts.push({ values, owner, indices: indices.subarray(0, count) });
  }
  return { parts, largest };
}

/** @type {(context: CanvasRenderingContext2D, width: number, height: number) => void} */
function draw(context, width, height) {
  const { excerpt } = state;
  caption.textContent = '';
  if (!excerpt) return;
  const { parts, largest } = inView(excerpt);
  const count = parts.reduce((sum, { indices }) => sum + indices.length, 0);
  const high = 1.4 * 2 ** Math.ceil(Math.log2((largest || 1) / 1.3));
  const axis = (/** @type {string} */ title) => ({ title, low: -high, high });
  const { x, y } = chart(context, square(width, height), axis('I'), axis('Q'));

  // The first owner at each point, so that signals lie over data.
  const NONE = 0xffff;
  const points = new Uint16Array((STEPS + 1) ** 2).fill(NONE);
  const [gain, middle] = [STEPS / 2 / high, STEPS / 2 + 0.5];
  for (const { values, owner, indices } of parts) {
    for (let at = 0; at < indices.length; at++) {
      const index = indices[at];
      const point =
        ((values[2 * index] * gain + middle) | 0) * (STEPS + 1) + ((values[2 * index + 1] * gain + middle) | 0);
      if (owner[index] < points[point]) points[point] = owner[index];
    }
  }
  const paths = excerpt.grid.owners.map(() => new Path2D());
  const isCrowded = points.filter((owner) => owner !== NONE).length > 300;
  for (let point = 0; point < points.length; point++) {
    const owner = points[point];
    if (owner === NONE) continue;
    const [re, im] = [Math.floor(point / (STEPS + 1)), point % (STEPS + 1)].map((at) => ((2 * at) / STEPS - 1) * high);
    const isData = isFiller(excerpt.grid.owners[owner]);
    if (isData && isCrowded) paths[owner].rect(x(re) - 0.4, y(im) - 0.4, 0.8, 0.8);
    else paths[owner].roundRect(x(re) - 1.75, y(im) - 1.75, 3.5, 3.5, 2);
  }
  for (const [owner, path] of [...paths.entries()].reverse()) {
    context.fillStyle = css(ownerColour(excerpt.grid.owners[owner], true));
    context.fill(path);
  }
  const isDespread =
    excerpt.grid.link === 'uplink' && excerpt.grid.owners.some(({ label }) => /^(Data|PUSCH)$/.test(label));
  caption.textContent = counted(count, 'RE') + (isDespread ? ', despread' : '');
  caption.title = isDespread ? 'The transform precoding of data is undone.' : '';
}

export function startConstellation() {
  const redraw = surface(find('canvas', 'constellation'), draw);
  watch(['port', 'highlight', 'pinned'], redraw);
  // The constellation is drawn one frame after the grid.
  addEventListener('viewmove', () => requestAnimationFrame(redraw));
}
