// The scene from above: cells, hyperbolas, the position found, and the receiver to drag.

import { find } from '../app/dom.js';
import { clamp } from '../app/numbers.js';
import { clipped, inset, label, surface } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { chart } from '../plots/chart.js';
import { hyperbola } from './sites.js';

/** @import { Fix } from '../engine/types.js' */
/** @import { Site } from './sites.js' */

const canvas = find('canvas', 'map');
const COLOURS = ['#2f8fd0', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#8c7ae6'];

/** @type {(index: number) => string} */
export const siteColour = (index) => COLOURS[index % COLOURS.length];

export const scene = {
  /** @type {Site[]} */
  sites: [],
  receiver: [0, 0],
  /** @type {(number | undefined)[]} How much farther than the first that was heard each site seems, in metres. */
  differences: [],
  /** @type {Fix | null} */
  fix: null,
};

/** Where the receiver was last put down. The map holds that, but does not grow during a drag, or it would run away. */
let anchor = [0, 0];
let isDragging = false;

/** The place at a point of the canvas, as it was last drawn. */
let placeAt = (/** @type {number} */ x, /** @type {number} */ y) => [x, y];

/** @type {(context: CanvasRenderingContext2D, points: number[][], colour: string, width: number) => void} */
function stroke(context, points, colour, width) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  Object.assign(context, { strokeStyle: colour, lineWidth: width, lineJoin: 'round' });
  context.stroke();
}

/** @type {(context: CanvasRenderingContext2D, at: number[], radius: number, colour: string, alpha?: number) => void} */
function disc(context, [x, y], radius, colour, alpha = 1) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: colour, globalAlpha: alpha });
  context.fill();
  context.globalAlpha = 1;
}

/** @type {(context: CanvasRenderingContext2D, point: (place: number[]) => number[]) => void} */
function drawScene(context, point) {
  const { sites, receiver, differences, fix } = scene;
  const reference = differences.findIndex((difference) => difference !== undefined);
  context.font = '600 12px Inter, system-ui, sans-serif';
  for (const [index, { place }] of sites.entries()) {
    context.setLineDash([2, 5]);
    stroke(context, [place, receiver].map(point), tone('muted'), 1);
    context.setLineDash([]);
    const difference = differences[index];
    if (index === reference || difference === undefined) continue;
    stroke(context, hyperbola(sites[reference].place, place, difference).map(point), siteColour(index), 2);
  }
  for (const [index, { name, place }] of sites.entries()) {
    const [x, y] = point(place);
    disc(context, [x, y], 15, siteColour(index), 0.2);
    const corners = [0, 1, 2, 3].map((turn) => (2 * Math.PI * turn) / 3);
    stroke(
      context,
      corners.map((angle) => [x + 8 * Math.sin(angle), y - 8 * Math.cos(angle)]),
      siteColour(index),
      2,
    );
    context.fill();
    context.fillStyle = tone('ink');
    label(context, `cell ${name.slice(0, 20)}`, x, y + 26);
  }
  disc(context, point(receiver), 20, tone('ink'), 0.12);
  disc(context, point(receiver), 9, tone('surface'));
  disc(context, point(receiver), 6.5, tone('ink'));
  label(context, 'receiver', point(receiver)[0], point(receiver)[1] - 31);
  for (const place of [fix?.position, fix?.alternative]) {
    if (!place) continue;
    context.setLineDash(place === fix?.position ? [] : [3, 3]);
    disc(context, point(place), 13, tone('ink'), 0);
    Object.assign(context, { strokeStyle: tone('ink'), lineWidth: 1.5 });
    context.stroke();
  }
}

export const redrawMap = surface(canvas, (context, width, height) => {
  if (scene.sites.length === 0) return;
  const area = inset(width, height, [6, 10, 32, 56]);
  if (!isDragging) anchor = scene.receiver;
  const [east, north] = [0, 1].map((axis) => {
    const all = [0, ...scene.sites.map(({ place }) => place[axis])];
    const [low, high] = [Math.min(...all), Math.max(...all)];
    const middle = (low + high) / 2;
    return { middle, span: Math.max(1.5 * (high - low) + 100, 2.2 * Math.abs(anchor[axis] - middle)) };
  });
  const metres = Math.max(east.span / area.width, north.span / area.height);
  /** @type {(title: string, middle: number, pixels: number) => import('../plots/chart.js').Axis} */
  const axis = (title, middle, pixels) => ({
    title,
    low: middle - (pixels * metres) / 2,
    high: middle + (pixels * metres) / 2,
  });
  const [across, up] = [axis('East, m', east.middle, area.width), axis('North, m', north.middle, area.height)];
  const { x, y } = chart(context, area, across, up, 70);
  placeAt = (left, top) => [
    across.low + metres * clamp(left - area.left, 0, area.width),
    up.high - metres * clamp(top - area.top, 0, area.height),
  ];
  clipped(context, area, () => drawScene(context, (place) => [x(place[0]), y(place[1])]));
});

/** @param {(place: number[]) => void} moved Is called when the receiver has been. */
export function followDrags(moved) {
  const move = (/** @type {number[]} */ place) => moved(place.map(Math.round));
  canvas.onlostpointercapture = () => {
    isDragging = false;
  };
  canvas.onpointerdown = ({ pointerId, offsetX, offsetY }) => {
    canvas.setPointerCapture(pointerId);
    isDragging = true;
    move(placeAt(offsetX, offsetY));
  };
  canvas.onpointermove = ({ pointerId, offsetX, offsetY }) =>
    canvas.hasPointerCapture(pointerId) && move(placeAt(offsetX, offsetY));
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (!step) return;
    event.preventDefault();
    const [low, high] = [placeAt(0, Infinity), placeAt(Infinity, 0)];
    move(scene.receiver.map((at, axis) => clamp(at + step[axis] * (event.shiftKey ? 100 : 20), low[axis], high[axis])));
  };
}
