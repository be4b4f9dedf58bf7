// The marks of signals that are muted, dropped or postponed.

import { label, snap } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { view } from './viewport.js';

/** @import { Area } from '../app/surface.js' */
/** @import { Excerpt } from './excerpt.js' */

/**
 * A hollow box, hatched if it has room.
 * @type {(context: CanvasRenderingContext2D, area: Area) => void}
 */
export function drawGap(context, { left, top, width, height }) {
  const [x, y, wide] = [snap(left) + 0.5, snap(top) + 0.5, Math.max(2, snap(width) - 1)];
  context.save();
  Object.assign(context, { strokeStyle: tone('bad'), fillStyle: tone('bad-soft'), lineWidth: 1 });
  context.beginPath();
  context.rect(x, y, wide, height - 1);
  context.fill();
  context.stroke();
  context.clip();
  context.beginPath();
  for (let at = x - height; wide > 3 && at < x + wide; at += 4) {
    context.moveTo(at, y + height);
    context.lineTo(at + height, y);
  }
  context.globalAlpha *= 0.6;
  context.stroke();
  context.restore();
}

/**
 * Above each subframe that lacks a signal, in as many words as fit.
 * @type {(context: CanvasRenderingContext2D, excerpt: Excerpt) => void}
 */
export function drawAbsences(context, excerpt) {
  const { area } = view;
  for (let t = view.window[0]; t < view.window[1]; t++) {
    const absences = excerpt.subframe(t)?.absences ?? [];
    if (absences.length === 0) continue;
    const [left, right] = [Math.max(view.x(t), area.left), Math.min(view.x(t + 1), area.left + area.width)];
    const labels = absences.map(({ owner }) => excerpt.grid.owners[owner].label);
    const wordings = [
      absences.map(({ fate }, index) => `${labels[index]} ${fate}`).join(', '),
      `no ${labels.join(', ')}`,
    ];
    const text = wordings.find((text) => context.measureText(text).width < right - left - 2);
    context.fillStyle = tone('bad');
    if (text) label(context, text, (left + right) / 2, area.top - 7);
    else drawGap(context, { left: left + 1, top: area.top - 10, width: right - left - 2, height: 7 });
  }
}
