// The resource grid: puts its parts together.

import { find } from '../app/dom.js';
import { state, update, watch } from '../app/store.js';
import { clipped, inset, surface } from '../app/surface.js';
import { tone } from '../app/theme.js';
import {
  bringCursor,
  carryCursor,
  cursor,
  cursorSymbol,
  forgetCursor,
  hideCursor,
  leave,
  moveCursor,
  pointAt,
  showCursor,
} from './cursor.js';
import { drawElements, drawValues } from './elements.js';
import { drawAbsences } from './gaps.js';
import { followGestures } from './gestures.js';
import { startLoader } from './loader.js';
import { drawFrequencyAxes, drawRules, drawTimeAxis } from './rulers.js';
import { shading } from './shading.js';
import { view } from './viewport.js';

const canvas = find('canvas', 'grid');

/** @type {number[] | null | undefined} The place that a link asks for, until the grid's size is known. */
let wanted;

const redraw = surface(canvas, (context, width, height) => {
  const isNarrow = width < 560;
  view.area = inset(width, height, [15, isNarrow ? 34 : 54, 34, isNarrow ? 36 : 44]);
  const { excerpt, good } = state;
  if (!excerpt || !good) return showCursor();
  const shades = shading(excerpt);
  clipped(context, view.area, () => {
    drawElements(context, excerpt, shades);
    drawValues(context, excerpt, shades);
    drawRules(context, excerpt);
  });
  context.strokeStyle = tone('line');
  context.strokeRect(view.area.left - 0.5, view.area.top - 0.5, view.area.width + 1, view.area.height + 1);
  drawTimeAxis(context, excerpt, good.graph.start);
  drawFrequencyAxes(context, excerpt, isNarrow);
  drawAbsences(context, excerpt);
  showCursor();
});

/** To be called after each change of the view. */
export function viewMoved() {
  const { window } = view;
  if (state.play !== 'playing' && `${window}` !== `${state.window}`) update({ window });
  if (state.play === 'stopped' && wanted === undefined && `${view.place}` !== `${state.place}`)
    update({ place: view.place });
  // While the whole band is in view, a finger that moves up or down scrolls the page.
  canvas.style.touchAction = view.band < view.subcarriers ? 'none' : 'pan-y';
  dispatchEvent(new Event('viewmove'));
  redraw();
}

/** @param {number} factor */
function zoom(factor) {
  bringCursor();
  for (let step = 0; step < 3; step++)
    view.zoom(factor ** (1 / 3), view.x(cursorSymbol().middle), view.y(cursor.k + 0.5));
}

/** @param {string} unit */
function fit(unit) {
  bringCursor();
  view.fit(unit, cursorSymbol().middle, cursor.k, state.good?.graph.start ?? 0);
}

/** @param {number} pages */
function turn(pages) {
  const before = view.t;
  view.pan(-pages * view.area.width, 0);
  carryCursor(view.t - before);
}

/** @param {KeyboardEvent} event */
function press(event) {
  const [unit, subcarriers] = event.shiftKey ? ['subframes', 12] : ['symbols', 1];
  const act = {
    ArrowLeft: () => moveCursor({ [unit]: -1 }),
    ArrowRight: () => moveCursor({ [unit]: 1 }),
    ArrowUp: () => moveCursor({ subcarriers }),
    ArrowDown: () => moveCursor({ subcarriers: -subcarriers }),
    PageUp: () => turn(-1),
    PageDown: () => turn(1),
    '+': () => zoom(2),
    '=': () => zoom(2),
    '-': () => zoom(0.5),
    Home: () => fit('frame'),
    Escape: hideCursor,
  }[event.key];
  if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  act();
  viewMoved();
}

/** While it plays, the view goes with the newest excerpt. Stop returns it to where it was. */
function followPlay() {
  /** @type {number | undefined} */
  let home;
  /** @param {number} first */
  function follow(first) {
    const before = view.t;
    view.set({ extent: Infinity, t: first + (view.t % 1) });
    carryCursor(view.t - before);
  }
  watch(['excerpt'], () => state.play === 'playing' && state.excerpt && follow(state.excerpt.origin.focus));
  watch(['openings'], () => {
    home = undefined;
  });
  watch(['play'], () => {
    if (state.play === 'stopped') view.set({ extent: state.good?.graph.extent ?? view.extent, t: home ?? 0 });
    home = state.play === 'stopped' ? undefined : (home ?? view.t);
    if (state.play === 'paused') follow(state.window[0]);
    viewMoved();
  });
}

export function startViewer() {
  watch(['openings'], () => {
    wanted = state.place;
    forgetCursor();
  });
  watch(['good'], () => {
    const { good, play } = state;
    if (!good) return;
    const before = JSON.stringify(view);
    if (play === 'stopped') view.set({ extent: good.graph.extent });
    if (wanted !== undefined) view.place = wanted;
    if (good.graph.grids.length === 0) wanted = undefined;
    if (JSON.stringify(view) !== before) viewMoved();
  });
  startLoader();
  followPlay();
  watch(['excerpt'], () => {
    if (state.excerpt) {
      view.setSubcarriers(state.excerpt.grid.subcarriers);
      if (wanted !== undefined) view.place = wanted;
      wanted = undefined;
    }
    viewMoved();
  });
  watch(['port', 'highlight', 'pinned', 'colour'], redraw);
  followGestures(canvas, viewMoved, pointAt);
  canvas.onkeydown = press;
  canvas.onpointerleave = leave;
  // The card stays while the buttons beside the grid are used on its element.
  for (const name of ['pointerdown', 'focusin']) {
    addEventListener(name, ({ target }) => {
      if (target instanceof Element && !target.closest('#grid, #zoom, #play')) hideCursor();
    });
  }
  find('div', 'zoom').onclick = ({ target }) => {
    const { unit, factor } = /** @type {HTMLElement} */ (target).dataset;
    if (unit) fit(unit);
    if (factor) zoom(Number(factor));
    viewMoved();
  };
}
