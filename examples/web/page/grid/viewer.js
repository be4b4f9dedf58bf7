// The resource grid: puts its parts together.

import { find } from '../app/dom.js';
import { state, update, watch } from '../app/store.js';
import { clipped, inset, surface } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { bringCursor, cursor, moveCursor, pointAt, showCursor } from './cursor.js';
import { drawElements, drawValues } from './elements.js';
import { followGestures } from './gestures.js';
import { startLoader } from './loader.js';
import { drawFrequencyAxes, drawRules, drawTimeAxis } from './rulers.js';
import { shading } from './shading.js';
import { view } from './viewport.js';

const canvas = find('canvas', 'grid');
const mode = find('select', 'grid-mode');

const redraw = surface(canvas, (context, width, height) => {
  const isNarrow = width < 560;
  view.area = inset(width, height, [6, isNarrow ? 34 : 54, 34, isNarrow ? 36 : 44]);
  const { excerpt, good } = state;
  if (!excerpt || !good) return;
  const shades = shading(excerpt.grid, mode.value);
  clipped(context, view.area, () => {
    drawElements(context, excerpt, shades);
    drawValues(context, excerpt, shades);
    drawRules(context, excerpt);
  });
  context.strokeStyle = tone('line');
  context.strokeRect(view.area.left - 0.5, view.area.top - 0.5, view.area.width + 1, view.area.height + 1);
  drawTimeAxis(context, excerpt, good.graph.start);
  drawFrequencyAxes(context, excerpt, isNarrow);
  showCursor();
});

/** To be called after each change of the view. */
export function viewMoved() {
  const { window } = view;
  if (state.playhead === null && `${window}` !== `${state.window}`) update({ window });
  // While the whole band is in view, a finger that moves up or down scrolls the page.
  canvas.style.touchAction = view.band < view.subcarriers ? 'none' : 'pan-y';
  dispatchEvent(new Event('viewmove'));
  redraw();
}

/** @param {number} factor */
function zoom(factor) {
  bringCursor();
  for (let step = 0; step < 3; step++) view.zoom(factor ** (1 / 3), view.x(cursor.time), view.y(cursor.k + 0.5));
}

/** @param {string} unit */
function fit(unit) {
  bringCursor();
  view.fit(unit, cursor.time, cursor.k, state.good?.graph.start ?? 0);
}

/** @param {KeyboardEvent} event */
function press(event) {
  const [symbols, subcarriers] = event.shiftKey ? [14, 12] : [1, 1];
  const act = {
    ArrowLeft: () => moveCursor(-symbols, 0),
    ArrowRight: () => moveCursor(symbols, 0),
    ArrowUp: () => moveCursor(0, subcarriers),
    ArrowDown: () => moveCursor(0, -subcarriers),
    PageUp: () => view.pan(view.area.width, 0),
    PageDown: () => view.pan(-view.area.width, 0),
    '+': () => zoom(2),
    '=': () => zoom(2),
    '-': () => zoom(0.5),
    Home: () => fit('frame'),
    Escape: () => Object.assign(cursor, { isShown: false }),
  }[event.key];
  if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  act();
  viewMoved();
}

function hideCursor() {
  cursor.isShown = false;
  showCursor();
}

/** While it plays, the view goes with the newest excerpt. Afterwards it returns to where it was. */
function followPlay() {
  /** @type {number | null} */
  let home = null;
  watch(['excerpt', 'playhead'], () => {
    const { excerpt, playhead, good } = state;
    if (playhead !== null) {
      home ??= view.t;
      if (!excerpt) return;
      view.set({ extent: Infinity, t: Math.min(excerpt.origin.first + (home % 10), excerpt.end - view.duration) });
    } else if (home !== null) {
      view.set({ extent: good?.graph.extent, t: home });
      home = null;
      viewMoved();
    }
  });
}

export function startViewer() {
  let isFresh = false;
  addEventListener('flowgraphopen', () => {
    isFresh = true;
  });
  watch(['good'], () => {
    const before = JSON.stringify(view);
    if (state.playhead === null) view.set({ extent: state.good?.graph.extent });
    if (isFresh) view.fit('frame', 0, 0, 0);
    isFresh = false;
    if (JSON.stringify(view) !== before) viewMoved();
  });
  startLoader();
  followPlay();
  watch(['excerpt'], () => {
    if (state.excerpt) view.setSubcarriers(state.excerpt.grid.subcarriers);
    viewMoved();
  });
  watch(['port', 'highlight'], redraw);
  mode.addEventListener('change', redraw);
  followGestures(canvas, viewMoved, pointAt);
  canvas.onkeydown = press;
  canvas.onblur = hideCursor;
  canvas.onpointerleave = ({ pointerType }) => pointerType === 'touch' || hideCursor();
  find('div', 'zoom').onclick = ({ target }) => {
    const { unit, factor } = /** @type {HTMLElement} */ (target).dataset;
    if (unit) fit(unit);
    if (factor) zoom(Number(factor));
    viewMoved();
  };
}
