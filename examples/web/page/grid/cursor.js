// The element under the pointer or the arrow keys, and the card that describes it.

import { fill, find, h } from '../app/dom.js';
import { clamp, complex, fixed, short } from '../app/numbers.js';
import { state } from '../app/store.js';
import { css, isFiller, ownerColour } from './colours.js';
import { OTHER_LINK, OTHER_PORT, RESERVED } from './excerpt.js';
import { degrees, powerDb } from './shading.js';
import { view } from './viewport.js';

/** @import { GridSubframe } from '../lteflow.js' */
/** @import { Excerpt } from './excerpt.js' */

const frame = find('div', 'cursor');
const card = find('div', 'element');
const MOST_PORTS = 4;

/** A time within the element, and its subcarrier. It stays while hidden, as the place to zoom to. */
export const cursor = { time: Number.NaN, k: 0, isShown: false };

const symbolAtCursor = () => state.excerpt?.symbols(cursor.time, cursor.time + 1e-9).next().value || undefined;

/** Puts the cursor in the middle of the view, unless it is in view. */
export function bringCursor() {
  const isInView = cursor.time >= view.t && cursor.time < view.t + view.duration;
  if (isInView && cursor.k + 1 > view.k && cursor.k < view.k + view.band) return;
  Object.assign(cursor, { time: view.t + view.duration / 2 + 0.01, k: Math.floor(view.k + view.band / 2) });
  const symbol = symbolAtCursor();
  if (symbol) cursor.time = (symbol.start + symbol.end) / 2;
}

/**
 * Where elements are too thin to point at, a signal within two pixels is the one that is meant.
 * @type {(excerpt: Excerpt, symbol: { t: number, l: number, subframe: GridSubframe }, k: number) => number}
 */
function nearestSignal(excerpt, { t, l, subframe }, k) {
  const { subcarriers, owners } = excerpt.grid;
  const places = excerpt.places(t, state.port).subarray(l * subcarriers, (l + 1) * subcarriers);
  const isSignal = (/** @type {number} */ at) => places[at] >= 0 && !isFiller(owners[subframe.owner[places[at]]]);
  for (let step = 0; step * view.cell.height <= 2; step++) {
    const found = [k - step, k + step].find(isSignal);
    if (found !== undefined) return found;
  }
  return k;
}

/** @type {(x: number, y: number) => void} */
export function pointAt(x, y) {
  const { left, top, width, height } = view.area;
  cursor.isShown = x >= left && x < left + width && y > top && y <= top + height;
  if (cursor.isShown) Object.assign(cursor, { time: view.timeAt(x), k: Math.floor(view.subcarrierAt(y)) });
  const symbol = symbolAtCursor();
  if (symbol && state.excerpt && cursor.isShown) {
    cursor.time = (symbol.start + symbol.end) / 2;
    cursor.k = nearestSignal(state.excerpt, symbol, cursor.k);
  }
  showCursor();
}

/**
 * Moves it, and the view with it.
 * @type {(symbols: number, subcarriers: number) => void}
 */
export function moveCursor(symbols, subcarriers) {
  bringCursor();
  const width = 1 / (symbolAtCursor()?.subframe.symbols.length ?? 14);
  const time = clamp(cursor.time + symbols * width, width / 2, view.extent - width / 2);
  const k = clamp(cursor.k + subcarriers, 0, view.subcarriers - 1);
  Object.assign(cursor, { time, k, isShown: true });
  view.set({
    t: clamp(view.t, time + width / 2 - view.duration, time - width / 2),
    k: clamp(view.k, k + 1 - view.band, k),
  });
}

/** @type {(excerpt: Excerpt, t: number, l: number, k: number) => HTMLElement[]} */
function describe(excerpt, t, l, k) {
  const subframe = excerpt.grid.subframes[t - excerpt.origin.first];
  /** @type {number[]} */
  const found = [];
  for (let index = subframe.k.indexOf(k); index >= 0; index = subframe.k.indexOf(k, index + 1)) {
    if (subframe.l[index] === l && (state.port === null || subframe.port[index] === state.port)) found.push(index);
  }
  const rows = found.slice(0, MOST_PORTS).flatMap((index, place) => {
    const owner = excerpt.grid.owners[subframe.owner[index]];
    const isNew = place === 0 || subframe.owner[found[place - 1]] !== subframe.owner[index];
    const swatch = h('i', { class: 'swatch', style: `background: ${css(ownerColour(owner))}` });
    const title = h('h3', {}, swatch, owner.title, owner.clause && h('small', {}, `TS 36.211 ${owner.clause}`));
    const polar = `${fixed(powerDb(subframe, index), 1)} dB, ${fixed(degrees(subframe, index), 1)}°`;
    const value = complex(subframe.values[2 * index], subframe.values[2 * index + 1], 4);
    const row = h('p', { class: 'value' }, h('span', {}, `port ${subframe.port[index]}`), h('b', {}, value), polar);
    return isNew ? [title, row] : [row];
  });
  const blank = new Map([
    [RESERVED, 'Reserved: kept free of data'],
    [OTHER_PORT, 'Sent on another port'],
    [OTHER_LINK, `${excerpt.grid.link === 'uplink' ? 'Downlink' : 'Uplink'} or guard period`],
  ]).get(excerpt.places(t, state.port)[l * excerpt.grid.subcarriers + k]);
  const isRestarted =
    excerpt.origin.restart && found.some((index) => isFiller(excerpt.grid.owners[subframe.owner[index]]));
  const notes = [
    `l = ${l}, k = ${k} · PRB ${Math.floor(k / 12)} · ${short(excerpt.grid.frequencies[k] / 1e3)} kHz`,
    `SFN ${subframe.sfn}, subframe ${subframe.subframe}`,
    ...(found.length > MOST_PORTS ? [`and ${found.length - MOST_PORTS} more ports`] : []),
    ...(isRestarted ? ['This far in, data starts afresh: a recording has other symbols.'] : []),
  ];
  return [...(rows.length > 0 ? rows : [h('h3', {}, blank ?? 'Empty')]), ...notes.map((note) => h('p', {}, note))];
}

export function showCursor() {
  const symbol = cursor.isShown && cursor.k < view.subcarriers ? symbolAtCursor() : undefined;
  frame.hidden = card.hidden = !symbol;
  if (!symbol || !state.excerpt) return;
  const { area } = view;
  const [left, right] = [symbol.start, symbol.end].map((t) => clamp(view.x(t), area.left, area.left + area.width));
  const [top, bottom] = [cursor.k + 1, cursor.k].map((k) => clamp(view.y(k), area.top, area.top + area.height));
  frame.style.cssText = `left: ${left}px; top: ${top}px; width: ${right - left}px; height: ${bottom - top}px`;
  fill(card, describe(state.excerpt, symbol.t, symbol.l, cursor.k));
  const [width, height, room] = [card.offsetWidth, card.offsetHeight, area.left + area.width];
  const x = right + 14 + width < room ? right + 14 : Math.max(0, left - 14 - width);
  const y = bottom + 14 + height < area.top + area.height ? bottom + 14 : Math.max(0, top - 14 - height);
  card.style.translate = `${Math.round(x)}px ${Math.round(y)}px`;
}
