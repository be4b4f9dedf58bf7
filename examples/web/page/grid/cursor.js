// The element under the pointer or the arrow keys, and where its card stands.

import { fill, find } from '../app/dom.js';
import { clamp } from '../app/numbers.js';
import { state } from '../app/store.js';
import { describe } from './card.js';
import { isFiller } from './colours.js';
import { view } from './viewport.js';

/** @import { GridSubframe } from '../lteflow.js' */
/** @import { Excerpt } from './excerpt.js' */

const frame = find('div', 'cursor');
const card = find('div', 'element');
/** The symbols of a subframe that has not been loaded. */
const USUAL_SYMBOLS = 14;

/** Its subframe, symbol and subcarrier. It stays while hidden, as the place to zoom to. */
export const cursor = { t: -1, l: 0, k: 0, isShown: false };
/** @type {typeof cursor | undefined} Where it was put by a click or a key, and returns to when the pointer leaves. */
let picked;

/** @type {(t: number) => number} */
const symbolsIn = (t) => state.excerpt?.subframe(t)?.symbols.length ?? USUAL_SYMBOLS;

/** The cursor's symbol, with its start and end. A subframe may have fewer symbols than the last one had. */
export function cursorSymbol() {
  const l = Math.min(cursor.l, symbolsIn(cursor.t) - 1);
  const times = state.excerpt?.subframe(cursor.t)?.symbols[l] ?? [l / USUAL_SYMBOLS, (l + 1) / USUAL_SYMBOLS];
  const [start, end] = times.map((time) => cursor.t + time);
  return { l, start, end, middle: (start + end) / 2 };
}

function isInView() {
  const { start, end } = cursorSymbol();
  const hasTime = end > view.t + 1e-6 && start < view.t + view.duration - 1e-6;
  return hasTime && cursor.k + 1 > view.k && cursor.k < view.k + view.band;
}

/** @type {(time: number, k: number) => void} */
function put(time, k) {
  const t = Math.floor(time);
  const l = state.excerpt?.subframe(t)?.symbols.findIndex(([, end]) => t + end > time);
  Object.assign(cursor, { t, l: l ?? Math.floor((time - t) * USUAL_SYMBOLS), k: Math.floor(k) });
}

/** Puts the cursor in the middle of the view, unless it is in view. */
export function bringCursor() {
  if (!isInView()) put(view.t + view.duration / 2 + 0.01, view.k + view.band / 2);
}

/**
 * Where elements are too thin to point at, a signal within two pixels is the one that is meant.
 * @type {(excerpt: Excerpt, subframe: GridSubframe) => number}
 */
function nearestSignal(excerpt, subframe) {
  const [{ subcarriers, owners }, { t, l, k }] = [excerpt.grid, cursor];
  const places = excerpt.places(t, state.port).subarray(l * subcarriers, (l + 1) * subcarriers);
  const isSignal = (/** @type {number} */ at) => places[at] >= 0 && !isFiller(owners[subframe.owner[places[at]]]);
  for (let step = 0; step * view.cell.height <= 2; step++) {
    const found = [k - step, k + step].find(isSignal);
    if (found !== undefined) return found;
  }
  return k;
}

/** @type {(x: number, y: number, isPicked?: boolean) => void} */
export function pointAt(x, y, isPicked = false) {
  const { left, top, width, height } = view.area;
  if (x < left || x >= left + width || y <= top || y > top + height) return void leave();
  put(view.timeAt(x), view.subcarrierAt(y));
  cursor.isShown = true;
  const subframe = state.excerpt?.subframe(cursor.t);
  if (state.excerpt && subframe) cursor.k = nearestSignal(state.excerpt, subframe);
  if (isPicked) picked = { ...cursor };
  showCursor();
}

/** The pointer has left the grid. */
export function leave() {
  Object.assign(cursor, picked ?? { isShown: false });
  showCursor();
}

export function hideCursor() {
  cursor.isShown = false;
  picked = undefined;
  showCursor();
}

/** Another flowgraph has been opened. */
export function forgetCursor() {
  cursor.t = -1;
  hideCursor();
}

/**
 * Keeps the cursor's place in a view that has moved by so many subframes.
 * @param {number} subframes
 */
export function carryCursor(subframes) {
  for (const place of [cursor, picked]) if (place) place.t += Math.round(subframes);
  if (cursor.isShown) bringCursor();
}

/**
 * Moves it, and the view with it.
 * @type {(steps: { subframes?: number, symbols?: number, subcarriers?: number }) => void}
 */
export function moveCursor({ subframes = 0, symbols = 0, subcarriers = 0 }) {
  bringCursor();
  let [t, l] = [cursor.t + subframes, symbols ? cursorSymbol().l + symbols : cursor.l];
  if (l < 0) [t, l] = [t - 1, USUAL_SYMBOLS - 1];
  else if (symbols && l >= symbolsIn(t)) [t, l] = [t + 1, 0];
  const k = clamp(cursor.k + subcarriers, 0, view.subcarriers - 1);
  Object.assign(cursor, t >= 0 && t < view.extent && { t, l }, { k, isShown: true });
  picked = { ...cursor };
  const { start, end } = cursorSymbol();
  view.set({ t: clamp(view.t, end - view.duration, start), k: clamp(view.k, k + 1 - view.band, k) });
}

export function showCursor() {
  const { excerpt } = state;
  const isSeen = cursor.isShown && excerpt?.subframe(cursor.t) && cursor.k < excerpt.grid.subcarriers && isInView();
  frame.hidden = card.hidden = !isSeen;
  if (!isSeen || !excerpt) return;
  const [{ area }, { l, start, end }] = [view, cursorSymbol()];
  const [left, right] = [start, end].map((t) => clamp(view.x(t), area.left, area.left + area.width));
  const [top, bottom] = [cursor.k + 1, cursor.k].map((k) => clamp(view.y(k), area.top, area.top + area.height));
  frame.style.cssText = `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`;
  fill(card, describe(excerpt, cursor.t, l, cursor.k));
  const [width, height, room] = [card.offsetWidth, card.offsetHeight, area.left + area.width];
  const x = right + 14 + width < room ? right + 14 : Math.max(0, left - 14 - width);
  const y = bottom + 14 + height < area.top + area.height ? bottom + 14 : Math.max(0, top - 14 - height);
  card.style.translate = `${Math.round(x)}px ${Math.round(y)}px`;
}
