// The values of the elements that the grid has in view.

import { find } from '../app/dom.js';
import { state, watch } from '../app/store.js';
import { surface } from '../app/surface.js';
import { css, isFiller, ownerColour } from '../grid/colours.js';
import { view } from '../grid/viewport.js';
import { chart, square } from './chart.js';

/** @import { GridSubframe } from '../lteflow.js' */
/** @import { Sheet } from '../grid/sheet.js' */

/** Values closer than this part of the plot are one point. */
const STEPS = 160;

/** @type {(sheet: Sheet, visit: (subframe: GridSubframe, index: number) => void) => void} */
function eachElement(sheet, visit) {
  const [low, high] = [Math.floor(view.k), view.k + view.band];
  const isLit = sheet.grid.owners.map(({ title }) => state.spotlight === null || title === state.spotlight);
  for (let t = view.window[0]; t < view.window[1]; t++) {
    const subframe = sheet.subframe(t);
    if (!subframe) continue;
    const { k, l, port, owner } = subframe;
    const isSeen = subframe.symbols.map(([start, end]) => t + end > view.t && t + start < view.t + view.duration);
    for (let index = 0; index < k.length; index++) {
      const isChosen = isLit[owner[index]] && (state.port === null || port[index] === state.port);
      if (isChosen && isSeen[l[index]] && k[index] >= low && k[index] < high) visit(subframe, index);
    }
  }
}

/** @type {(context: CanvasRenderingContext2D, width: number, height: number) => void} */
function draw(context, width, height) {
  const { sheet } = state;
  if (!sheet) return;
  let [largest, count] = [0, 0];
  eachElement(sheet, ({ values }, index) => {
    largest = Math.max(largest, Math.abs(values[2 * index]), Math.abs(values[2 * index + 1]));
    count++;
  });
  const high = 1.4 * 2 ** Math.ceil(Math.log2((largest || 1) / 1.3));
  const axis = (/** @type {string} */ title) => ({ title, low: -high, high });
  const { x, y } = chart(context, square(width, height), axis('I'), axis('Q'));

  // The first owner at each point, so that signals lie over data.
  const NONE = 0xffff;
  const points = new Uint16Array((STEPS + 1) ** 2).fill(NONE);
  const step = (/** @type {number} */ value) => Math.round((value / high + 1) * (STEPS / 2));
  eachElement(sheet, ({ values, owner }, index) => {
    const point = step(values[2 * index]) * (STEPS + 1) + step(values[2 * index + 1]);
    points[point] = Math.min(points[point], owner[index]);
  });
  const paths = sheet.grid.owners.map(() => new Path2D());
  const isCrowded = points.filter((owner) => owner !== NONE).length > 300;
  for (const [point, owner] of points.entries()) {
    if (owner === NONE) continue;
    const [re, im] = [Math.floor(point / (STEPS + 1)), point % (STEPS + 1)].map((at) => ((2 * at) / STEPS - 1) * high);
    const isData = isFiller(sheet.grid.owners[owner]);
    if (isData && isCrowded) paths[owner].rect(x(re) - 0.4, y(im) - 0.4, 0.8, 0.8);
    else paths[owner].roundRect(x(re) - 1.75, y(im) - 1.75, 3.5, 3.5, 2);
  }
  for (const [owner, path] of [...paths.entries()].reverse()) {
    context.fillStyle = css(ownerColour(sheet.grid.owners[owner], true));
    context.fill(path);
  }
  find('span', 'constellation-caption').textContent = `${count.toLocaleString('en')} REs`;
}

export function startConstellation() {
  const redraw = surface(find('canvas', 'constellation'), draw);
  watch(['port', 'spotlight'], redraw);
  addEventListener('viewmove', redraw);
}
