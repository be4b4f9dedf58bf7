// When each signal is sent over the whole run, and in which part of the band. A click moves the grid there.

import { find } from '../app/dom.js';
import { clamp } from '../app/numbers.js';
import { state, watch } from '../app/store.js';
import { clipped, inset, label, snap, surface, ticks, upright } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { whyAbsent } from './card.js';
import { css, isLit, ownerColour } from './colours.js';
import { drawGap } from './gaps.js';
import { viewMoved } from './viewer.js';
import { view } from './viewport.js';

/** @import { Lane } from '../engine/types.js' */

const canvas = find('canvas', 'timeline');
const AXIS = 20;
/** As many as the diagram has blocks. */
const MOST_LANES = 200;

let area = view.area;

const lanes = () => state.timeline?.lanes.slice(0, MOST_LANES) ?? [];
const rowHeight = () => (lanes().length > 6 ? 12 : 15);
const span = () => state.timeline ?? { first: 0, count: 1 };
/** @type {(t: number) => number} */
const x = (t) => area.left + ((t - span().first) / span().count) * area.width;

/**
 * Loses its middle if it is too wide, since names tend to differ at their ends.
 * @type {(context: CanvasRenderingContext2D, text: string, width: number) => string}
 */
function fitted(context, text, width) {
  let short = text;
  for (let kept = Math.min(text.length, 80) >> 1; kept > 0 && context.measureText(short).width > width; kept--) {
    short = `${text.slice(0, kept - 1)}…${text.slice(-kept)}`;
  }
  return short;
}

/** @type {(context: CanvasRenderingContext2D, lane: Lane, top: number) => void} */
function drawLane(context, { name, title, bursts, gaps }, top) {
  const [owner, row] = [state.excerpt?.grid.owners.find((owner) => owner.name === name), rowHeight()];
  context.globalAlpha = isLit(title) ? 1 : 0.25;
  context.fillStyle = tone('muted');
  const fits = context.measureText(title).width <= area.left - 10;
  label(context, fits ? title : fitted(context, name, area.left - 10), area.left - 8, top + row / 2, 'right');
  context.fillStyle = tone('well');
  context.fillRect(area.left, top + 1, area.width, row - 2);
  context.fillStyle = owner ? css(ownerColour(owner)) : tone('muted');
  for (const [start, end, low, high] of bursts) {
    const height = Math.max(5, (high - low) * (row - 2));
    const y = clamp((1 - (low + high) / 2) * (row - 2) - height / 2, 0, row - 2 - height);
    context.fillRect(snap(x(start)), snap(top + 1 + y), Math.max(2, snap(x(end) - x(start))), snap(height));
  }
  for (const { start, end } of gaps)
    drawGap(context, { left: x(start), top: top + 1, width: x(end) - x(start), height: row - 2 });
}

const redraw = surface(canvas, (context, width, height) => {
  const longest = Math.max(0, ...lanes().map(({ title }) => context.measureText(title).width));
  const left = clamp(Math.ceil(longest) + 12, 44, Math.max(44, 0.3 * width));
  area = inset(width, height, [2, width - view.area.left - view.area.width, AXIS, left]);
  if (!state.timeline) return;
  for (const [index, lane] of lanes().entries()) drawLane(context, lane, area.top + index * rowHeight());
  Object.assign(context, { globalAlpha: 1, fillStyle: tone('muted') });
  const { first, count } = span();
  const room = 24 + context.measureText(`${first + count} ms`).width;
  for (const t of ticks(first, first + count, Math.max(1, (room * count) / area.width))) {
    upright(context, x(t), { top: area.top + area.height, height: 4 });
    label(context, `${t} ms`, x(t), height - 8);
  }
  // While it plays, the grid of the newest window may still be on its way.
  const t = state.play === 'playing' ? state.window[0] + (view.t % 1) : view.t;
  clipped(context, { ...area, left: area.left - 1, top: 0, width: area.width + 2, height }, () => {
    Object.assign(context, { fillStyle: tone('ink'), strokeStyle: tone('ink'), globalAlpha: 0.06, lineWidth: 1.5 });
    context.beginPath();
    context.roundRect(x(t), 1, Math.max(3, (view.duration / count) * area.width), area.height + 2, 3);
    context.fill();
    context.globalAlpha = 0.85;
    context.stroke();
  });
  for (const [name, value] of Object.entries({ min: first, max: first + count, now: Math.floor(t) })) {
    canvas.setAttribute(`aria-value${name}`, `${value}`);
  }
});

/** @param {number} t The subframe for the middle of the view. */
function goTo(t) {
  const lead = view.duration >= 1 ? Math.floor((view.duration - 1) / 2) : -(view.t % 1);
  view.set({ t: Math.floor(t) - lead });
  viewMoved();
}

/**
 * A mark may be thinner than a pointer can hit, so one nearby counts.
 * @param {PointerEvent} event
 */
function markAt({ offsetX, offsetY }) {
  const t = span().first + clamp((offsetX - area.left) / area.width, 0, 1 - 1e-9) * span().count;
  const lane = lanes()[Math.floor((offsetY - area.top) / rowHeight())];
  const marks = [
    ...(lane?.gaps.map((gap) => ({ ...gap, band: [0, 1], why: whyAbsent(lane.title, gap) })) ?? []),
    ...(lane?.bursts.map(([start, end, ...band]) => ({ start, end, band, why: '' })) ?? []),
  ];
  /** @type {(mark: { start: number, end: number }) => number} */
  const distance = ({ start, end }) => Math.abs(x(clamp(t, start, end)) - offsetX);
  const nearest = marks.filter((mark) => distance(mark) < 8).sort((a, b) => distance(a) - distance(b))[0];
  return nearest ? { ...nearest, t: clamp(t, nearest.start, nearest.end - 1e-6) } : { t, band: [0, 1], why: '' };
}

/** @param {PointerEvent} event */
function jump(event) {
  const { t, band } = markAt(event);
  const [low, high] = band.map((part) => part * view.subcarriers);
  if (view.k > high || view.k + view.band < low) view.set({ k: low });
  goTo(t);
}

export function startTimeline() {
  watch(['timeline'], () => {
    if (state.timeline) canvas.style.height = `${Math.max(1, lanes().length) * rowHeight() + AXIS + 2}px`;
  });
  watch(['timeline', 'excerpt', 'highlight', 'pinned'], redraw);
  addEventListener('viewmove', redraw);
  canvas.onpointerdown = (event) => {
    dispatchEvent(new Event('hold'));
    canvas.setPointerCapture(event.pointerId);
    jump(event);
  };
  canvas.onpointermove = (event) => {
    if (canvas.hasPointerCapture(event.pointerId)) jump(event);
    else canvas.title = markAt(event).why.replaceAll('`', '');
  };
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -span().count, End: span().count }[
      event.key
    ];
    if (!step) return;
    event.preventDefault();
    dispatchEvent(new Event('hold'));
    view.set({ t: view.t + step });
    viewMoved();
  };
}
