// Panning and zooming with mouse, wheel and fingers.

import { view } from './viewport.js';

/**
 * @param {HTMLCanvasElement} canvas
 * @param {() => void} moved Is called when the view has changed.
 * @param {(x: number, y: number, isPicked?: boolean) => void} pointed Is called when the pointer rests or taps.
 */
export function followGestures(canvas, moved, pointed) {
  /** @type {Map<number, { x: number, y: number }>} */
  const pointers = new Map();
  /** The middle of the pointers that are down, and how far they are from it. */
  function grip() {
    const [one, other = one] = pointers.values();
    return { x: (one.x + other.x) / 2, y: (one.y + other.y) / 2, spread: Math.hypot(one.x - other.x, one.y - other.y) };
  }

  canvas.onpointerdown = ({ pointerId, offsetX: x, offsetY: y }) => {
    canvas.setPointerCapture(pointerId);
    pointers.set(pointerId, { x, y });
    pointed(x, y, true);
  };
  canvas.onlostpointercapture = ({ pointerId }) => pointers.delete(pointerId);
  canvas.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pointers.has(pointerId)) return pointed(x, y);
    const before = grip();
    pointers.set(pointerId, { x, y });
    const after = grip();
    view.pan(after.x - before.x, after.y - before.y);
    if (before.spread > 0 && after.spread > 0) view.zoom(after.spread / before.spread, after.x, after.y);
    moved();
  };
  canvas.ondblclick = ({ offsetX, offsetY, shiftKey }) => {
    for (let step = 0; step < 6; step++) view.zoom(shiftKey ? 0.8 : 1.25, offsetX, offsetY);
    moved();
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    const { offsetX: x, offsetY: y, deltaX, deltaY, deltaMode, shiftKey, ctrlKey } = event;
    const { left, top, width, height } = view.area;
    const only = shiftKey || y > top + height ? 'time' : x < left || x > left + width ? 'frequency' : undefined;
    // A pinch on a touchpad comes as small steps with Ctrl.
    const pixels = (deltaY || deltaX) * (deltaMode ? 30 : 1) * (ctrlKey && Math.abs(deltaY) < 50 ? 5 : 1);
    if (!shiftKey && Math.abs(deltaX) > Math.abs(deltaY)) view.pan(-deltaX, 0);
    else view.zoom(Math.exp(-pixels / 350), x, y, only);
    moved();
    pointed(x, y);
  };
}
