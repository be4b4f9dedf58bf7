// A canvas that is sharp on any screen, and is drawn at most once a frame.

import { watch } from './store.js';

/** @typedef {{ left: number, top: number, width: number, height: number }} Area In CSS pixels. */

export const FONT = '11px Inter, system-ui, sans-serif';

/**
 * @param {HTMLCanvasElement} canvas
 * @param {(context: CanvasRenderingContext2D, width: number, height: number) => void} draw
 * @returns {() => void} Asks for it to be drawn again.
 */
export function surface(canvas, draw) {
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
  let isDue = false;
  function paint() {
    isDue = false;
    const { clientWidth, clientHeight } = canvas;
    if (clientWidth === 0 || clientHeight === 0) return;
    const [width, height] = [clientWidth, clientHeight].map((length) => Math.round(length * devicePixelRatio));
    // Setting the size also resets the context, for a Safari that has no other way.
    if (canvas.width !== width || canvas.height !== height || !context.reset) Object.assign(canvas, { width, height });
    else context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(context, { font: FONT, textBaseline: 'middle' });
    draw(context, clientWidth, clientHeight);
  }
  function redraw() {
    if (!isDue) requestAnimationFrame(paint);
    isDue = true;
  }
  new ResizeObserver(paint).observe(canvas);
  watch(['isDark'], redraw);
  return redraw;
}

/**
 * The nearest edge of a pixel of the screen.
 * @type {(position: number) => number}
 */
export const snap = (position) => Math.round(position * devicePixelRatio) / devicePixelRatio;

/** @type {(width: number, height: number, margins: number[]) => Area} */
export const inset = (width, height, [top, right, bottom, left]) => ({
  left,
  top,
  width: Math.max(1, width - left - right),
  height: Math.max(1, height - top - bottom),
});

/**
 * A hairline across an area, upright at `x`.
 * @type {(context: CanvasRenderingContext2D, x: number, area: Pick<Area, 'top' | 'height'>) => void}
 */
export const upright = (context, x, { top, height }) => context.fillRect(snap(x), top, 1 / devicePixelRatio, height);

/** @type {(context: CanvasRenderingContext2D, y: number, area: Pick<Area, 'left' | 'width'>) => void} */
export const level = (context, y, { left, width }) => context.fillRect(left, snap(y), width, 1 / devicePixelRatio);

/** @type {(context: CanvasRenderingContext2D, area: Area, draw: () => void) => void} */
export function clipped(context, { left, top, width, height }, draw) {
  context.save();
  context.beginPath();
  context.rect(left, top, width, height);
  context.clip();
  draw();
  context.restore();
}

/** @type {(context: CanvasRenderingContext2D, text: string, x: number, y: number, align?: CanvasTextAlign) => void} */
export function label(context, text, x, y, align = 'center') {
  context.textAlign = align;
  context.fillText(text, x, y);
}

/** @type {(context: CanvasRenderingContext2D, text: string, x: number, y: number) => void} */
export function uprightLabel(context, text, x, y) {
  context.save();
  context.translate(x, y);
  context.rotate(-Math.PI / 2);
  label(context, text, 0, 0);
  context.restore();
}

/**
 * Round numbers from `low` to `high`, at least `least` apart.
 * @type {(low: number, high: number, least: number) => number[]}
 */
export function ticks(low, high, least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

const stamp = document.createElement('canvas');

/**
 * Pixels as something that `drawImage` can stretch. It holds until the next call.
 * @param {ImageData} pixels
 */
export function stamped(pixels) {
  Object.assign(stamp, { width: pixels.width, height: pixels.height });
  stamp.getContext('2d')?.putImageData(pixels, 0, 0);
  return stamp;
}
