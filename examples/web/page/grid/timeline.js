// When each signal is sent over the whole run, and in which part of the band. A click moves the grid there.

import { find } from '../app/dom.js';
import { Jobs } from '../app/jobs.js';
import { clamp } from '../app/numbers.js';
import { state, watch } from '../app/store.js';
import { clipped, inset, label, snap, surface, ticks, upright } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { toast } from '../app/toast.js';
import { css, ownerColour } from './colours.js';
import { viewMoved } from './viewer.js';
import { view } from './viewport.js';

/** @import { Lane } from '../engine/types.js' */

const canvas = find('canvas', 'timeline');
const jobs = new Jobs('Making the timeline', (message) => message && toast(message));
const ROW = 15;
const AXIS = 20;
const MOST_LANES = 12;

/** @type {Lane[]} */
let lanes = [];
let area = view.area;

const extent = () => state.good?.graph.extent ?? 1;
/** @type {(t: number) => number} */
const x = (t) => area.left + (t / extent()) * area.width;

/** @type {(context: CanvasRenderingContext2D, lane: Lane, top: number) => void} */
function drawLane(context, { name, title, bursts }, top) {
  const owner = state.excerpt?.grid.owners.find((owner) => owner.name === name);
  context.globalAlpha = state.highlight === null || state.highlight === title ? 1 : 0.25;
  context.fillStyle = tone('muted');
  label(context, title.length > 15 ? `${title.slice(0, 14)}…` : title, area.left - 8, top + ROW / 2, 'right');
  context.fillStyle = tone('well');
  context.fillRect(area.left, top + 1, area.width, ROW - 2);
  context.fillStyle = owner ? css(ownerColour(owner)) : tone('muted');
  for (const [start, end, low, high] of bursts) {
    const height = Math.max(5, (high - low) * (ROW - 2));
    const y = clamp((1 - (low + high) / 2) * (ROW - 2) - height / 2, 0, ROW - 2 - height);
    context.fillRect(snap(x(start)), snap(top + 1 + y), Math.max(2, snap(x(end) - x(start))), snap(height));
  }
}

const redraw = surface(canvas, (context, width, height) => {
  const longest = Math.max(0, ...lanes.map(({ title }) => context.measureText(title.slice(0, 15)).width));
  area = inset(width, height, [
    2,
    width - view.area.left - view.area.width,
    AXIS,
    Math.max(44, Math.ceil(longest) + 12),
  ]);
  if (!state.excerpt) return;
  for (const [index, lane] of lanes.entries()) drawLane(context, lane, area.top + index * ROW);
  Object.assign(context, { globalAlpha: 1, fillStyle: tone('muted') });
  for (const t of ticks(0, extent(), Math.max(1, (60 * extent()) / area.width))) {
    upright(context, x(t), { top: area.top + area.height, height: 4 });
    label(context, `${t} ms`, x(t), height - 8);
  }
  const left = x(view.t % extent());
  const span = Math.max(3, (view.duration / extent()) * area.width);
  clipped(context, { ...area, left: area.left - 1, top: 0, width: area.width + 2, height }, () => {
    Object.assign(context, { fillStyle: tone('ink'), strokeStyle: tone('ink'), globalAlpha: 0.06, lineWidth: 1.5 });
    context.beginPath();
    context.roundRect(left, 1, span, area.height + 2, 3);
    context.fill();
    context.globalAlpha = 0.85;
    context.stroke();
  });
  Object.assign(canvas, { ariaValueMax: `${extent()}`, ariaValueNow: `${Math.floor(view.t % extent())}` });
});

/** @param {number} t The subframe for the middle of the view. */
function goTo(t) {
  const lead = view.duration >= 1 ? Math.floor((view.duration - 1) / 2) : -(view.t % 1);
  view.set({ t: Math.floor(t) - lead });
  viewMoved();
}

/**
 * A burst may be thinner than a pointer can hit, so a click near one goes to it.
 * @param {PointerEvent} event
 */
function jump({ offsetX, offsetY }) {
  const t = ((offsetX - area.left) / area.width) * extent();
  const { bursts = [] } = lanes[Math.floor((offsetY - area.top) / ROW)] ?? {};
  /** @type {(burst: number[]) => number} */
  const distance = ([start, end]) => Math.abs(x(clamp(t, start, end)) - offsetX);
  const [nearest] = bursts.filter((burst) => distance(burst) < 8).sort((a, b) => distance(a) - distance(b));
  if (nearest && (view.k > nearest[3] * view.subcarriers || view.k + view.band < nearest[2] * view.subcarriers)) {
    view.set({ k: nearest[2] * view.subcarriers });
  }
  goTo(nearest ? clamp(t, nearest[0], nearest[1] - 1e-6) : t);
}

export function startTimeline() {
  jobs.engine.start();
  let madeFor = '';
  watch(['excerpt'], () => {
    if (!state.excerpt) return;
    const { text, block } = state.excerpt.origin;
    if (block + text === madeFor) return;
    madeFor = block + text;
    jobs.request(async (engine) => {
      lanes = (await engine.call('timeline', { text, block })).slice(0, MOST_LANES);
      canvas.style.height = `${lanes.length * ROW + AXIS + 2}px`;
      redraw();
    });
  });
  watch(['excerpt', 'highlight'], redraw);
  addEventListener('viewmove', redraw);
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    jump(event);
  };
  canvas.onpointermove = (event) => canvas.hasPointerCapture(event.pointerId) && jump(event);
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, PageUp: -10, PageDown: 10, Home: -extent(), End: extent() }[event.key];
    if (!step) return;
    event.preventDefault();
    view.set({ t: view.t + step });
    viewMoved();
  };
}
