// The lines over the grid, and its axes. Each appears once there is room for it.

import { clamp, clock } from '../app/numbers.js';
import { FONT, label, level, ticks, upright, uprightLabel } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { view } from './viewport.js';

/** @import { Excerpt } from './excerpt.js' */

/** @type {(context: CanvasRenderingContext2D, excerpt: Excerpt) => void} */
export function drawRules(context, excerpt) {
  const { area, cell } = view;
  const symbols = [...excerpt.symbols(view.t, view.t + view.duration)];
  /** @type {(colour: string, alpha: number, step: number) => void} */
  const rows = (colour, alpha, step) => {
    Object.assign(context, { fillStyle: colour, globalAlpha: alpha });
    if (alpha === 0) return;
    for (let k = step * Math.ceil(view.k / step); k < view.k + view.band; k += step) level(context, view.y(k), area);
  };
  rows(tone('muted'), clamp((Math.min(cell.width, cell.height) - 4) / 30, 0, 0.22), 1);
  if (context.globalAlpha > 0) for (const { start } of symbols) upright(context, view.x(start), area);
  rows(tone('ink'), clamp((12 * cell.height - 9) / 90, 0, 0.45), 12);
  context.globalAlpha = clamp((cell.width - 12) / 60, 0, 0.3);
  for (const { l, start, subframe } of symbols)
    if (2 * l === subframe.symbols.length) upright(context, view.x(start), area);
  context.globalAlpha = clamp(cell.width / 20, 0.25, 0.7);
  for (const { l, t } of symbols) if (l === 0) upright(context, view.x(t), area);
}

/** @type {(context: CanvasRenderingContext2D, excerpt: Excerpt, start: number) => void} */
export function drawTimeAxis(context, excerpt, start) {
  const { area, cell } = view;
  const bottom = area.top + area.height;
  const hasSymbols = cell.width >= 15;
  context.fillStyle = tone('muted');
  for (const symbol of hasSymbols ? excerpt.symbols(view.t, view.t + view.duration) : []) {
    const x = view.x((symbol.start + symbol.end) / 2);
    if (x > area.left && x < area.left + area.width) label(context, `${symbol.l}`, x, bottom + 10);
  }
  const step = Math.ceil(36 / (14 * cell.width));
  for (let t = view.window[0]; t < view.window[1]; t++) {
    const [left, right] = [Math.max(view.x(t), area.left), Math.min(view.x(t + 1), area.left + area.width)];
    context.fillStyle = tone('line');
    if (left > area.left) upright(context, left, { top: bottom, height: hasSymbols ? 30 : 6 });
    if ((t + start) % step !== 0 || right - left < Math.min(60, 13 * cell.width)) continue;
    const [sfn, subframe] = clock(t + start).split('.');
    context.fillStyle = tone(hasSymbols ? 'ink' : 'muted');
    const text =
      hasSymbols && right - left > 150 ? `Symbol l of SFN ${sfn}, subframe ${subframe}` : `${sfn}.${subframe}`;
    label(context, text, (left + right) / 2, bottom + (hasSymbols ? 25 : 10));
  }
  context.fillStyle = tone('muted');
  if (!hasSymbols) label(context, 'Time, as SFN.subframe', area.left + area.width / 2, bottom + 25);
}

/** @type {(context: CanvasRenderingContext2D, excerpt: Excerpt, isNarrow: boolean) => void} */
export function drawFrequencyAxes(context, { grid }, isNarrow) {
  const { area, cell } = view;
  const [right, top, middle] = [area.left + area.width, view.k + view.band, area.top + area.height / 2];
  Object.assign(context, { fillStyle: tone('muted'), font: FONT });
  for (const prb of ticks(Math.floor(view.k / 12), top / 12, Math.max(1, 22 / (12 * cell.height)))) {
    const [low, high] = [Math.max(12 * prb, view.k), Math.min(12 * prb + 12, top)];
    if (high - low < Math.min(11, 12 / cell.height)) continue;
    label(context, `${prb}`, area.left - 7, view.y((low + high) / 2), 'right');
  }
  uprightLabel(context, 'PRB', 8, middle);
  const step = [1, 2, 3, 6, 12, 24, 60, 120, 240].find((step) => step * cell.height >= 22) ?? 600;
  for (let k = step * Math.ceil((view.k - 0.5) / step); k + 0.5 < Math.min(top, grid.subcarriers); k += step) {
    level(context, view.y(k + 0.5), { left: right, width: 3 });
    label(context, `${k}`, right + 6, view.y(k + 0.5), 'left');
  }
  if (!isNarrow) uprightLabel(context, 'Subcarrier k', right + 44, middle);
}
