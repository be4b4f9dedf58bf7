// Spectrum, spectrogram and power over time.

import { button, find } from '../app/dom.js';
import { clamp, fixed, short } from '../app/numbers.js';
import { state, watch } from '../app/store.js';
import { inset, level, stamped, surface, upright } from '../app/surface.js';
import { tone } from '../app/theme.js';
import { along, css, POWER_RAMP } from '../grid/colours.js';
import { chart, MARGINS, trace } from './chart.js';

/** @import { Area } from '../app/surface.js' */
/** @import { Plots } from '../engine/types.js' */
/** @import { Axis } from './chart.js' */

/**
 * Draws a plot, and gives its caption: for a point of it, as parts of its width and height, or for none.
 * @typedef {(context: CanvasRenderingContext2D, area: Area, plots: Plots, time: Axis) => (point?: number[]) => string} Draw
 */

/** @type {(plots: Plots) => Axis} */
const frequency = ({ sampleRate }) => ({ title: 'Frequency, MHz', low: -sampleRate / 2e6, high: sampleRate / 2e6 });

/** @type {(axis: Axis, part: number) => number} */
const valueAt = ({ low, high }, part) => low + part * (high - low);

/** @type {(values: Float32Array, part: number) => string} */
function decibelsAt(values, part) {
  const value = values[Math.floor(part * values.length)];
  return value > -199 ? fixed(value, 1) : '−∞';
}

/**
 * A scale of decibels. While one flowgraph plays, it only widens, so that the picture keeps still.
 * @param {number} range
 */
function scale(range) {
  let [low, high, subject] = [Infinity, -Infinity, ''];
  /** @type {(title: string, values: Float32Array, floor: Float32Array) => Axis} */
  return (title, values, floor) => {
    const top = 10 * Math.ceil(values.reduce((a, b) => Math.max(a, b), -120) / 10 + 0.1);
    const bottom = 10 * Math.floor(floor.reduce((a, b) => Math.min(a, b), top) / 10 - 1);
    const now = JSON.stringify([state.measured?.text, state.sink, state.antenna, state.tab]);
    const isHeld = state.play === 'playing' && now === subject;
    [low, high, subject] = isHeld ? [Math.min(low, bottom), Math.max(high, top), now] : [bottom, top, now];
    return { title, low: Math.max(low, high - range), high };
  };
}

const [spectrumScale, spectrogramScale, powerScale] = [100, 70, 50].map(scale);

/** @type {Draw} */
function spectrum(context, area, plots) {
  const across = frequency(plots);
  const axes = chart(context, area, across, spectrumScale('dBFS / 15 kHz', plots.spectrum, plots.spectrum));
  trace(context, axes, plots.spectrum, tone('accent'), 0.14);
  const summary = plots.occupied ? `99 % in ${fixed(plots.occupied / 1e6, 3)} MHz` : '';
  return (point) =>
    point ? `${fixed(valueAt(across, point[0]), 2)} MHz: ${decibelsAt(plots.spectrum, point[0])} dB` : summary;
}

/** @type {Draw} */
function spectrogram(context, area, plots, time) {
  const bins = plots.spectrum.length;
  const columns = plots.spectrogram.length / bins;
  const { low, high } = spectrogramScale('', plots.spectrogram, plots.spectrum);
  chart(context, area, time, frequency(plots));
  if (columns === 0) return () => '';
  const image = new ImageData(columns, bins);
  for (let index = 0; index < columns * bins; index++) {
    const colour = along(POWER_RAMP, (plots.spectrogram[index] - low) / (high - low));
    const pixel = 4 * ((bins - 1 - (index % bins)) * columns + Math.floor(index / bins));
    for (let part = 0; part < 4; part++) image.data[pixel + part] = part < 3 ? colour[part] : 255;
  }
  context.imageSmoothingQuality = 'high';
  context.drawImage(stamped(image), area.left, area.top, area.width, area.height);
  return (point) => {
    if (!point) return `${short(low)} to ${short(high)} dB`;
    const start = Math.floor(point[0] * columns) * bins;
    return `${decibelsAt(plots.spectrogram.subarray(start, start + bins), point[1])} dBFS / 15 kHz`;
  };
}

/** @type {Draw} */
function power(context, area, plots, time) {
  const axes = chart(context, area, time, powerScale('dBFS: peak, mean', plots.peak, plots.power));
  trace(context, axes, plots.peak, tone('warm'), 0);
  trace(context, axes, plots.power, tone('accent'), 0.14);
  const { rms_dbfs: rms, papr_db: papr } = plots.levels;
  const summary = rms === null ? 'silent' : `RMS ${fixed(rms, 1)}, PAPR ${fixed(papr, 1)} dB`;
  return (point) =>
    point ? `${decibelsAt(plots.peak, point[0])}, ${decibelsAt(plots.power, point[0])} dBFS` : summary;
}

/** @type {(id: string, draw: Draw, source: 'measured' | 'scanned') => void} */
function start(id, draw, source) {
  const canvas = find('canvas', id);
  const caption = find('span', `${id}-caption`);
  /** @type {number[] | undefined} The point that is being read, as parts of the plot's width and height. */
  let point;
  let area = inset(1, 1, MARGINS);
  const redraw = surface(canvas, (context, width, height) => {
    caption.textContent = '';
    const { plots, first = 0 } = state[source] ?? {};
    if (!plots?.samples) return;
    area = inset(width, height, MARGINS);
    const time = { title: 'Time, ms', low: first, high: first + (1e3 * plots.samples) / plots.sampleRate };
    caption.textContent = draw(context, area, plots, time)(point);
    if (!point) return;
    context.fillStyle = draw === spectrogram ? '#ffffff' : tone('ink');
    upright(context, area.left + point[0] * area.width, area);
    if (draw === spectrogram) level(context, area.top + (1 - point[1]) * area.height, area);
  });
  /** @param {number[] | undefined} at */
  function read(at) {
    point = at?.every((part) => part >= 0 && part < 1) ? at : undefined;
    redraw();
  }
  canvas.onpointerdown = canvas.onpointermove = ({ offsetX, offsetY }) =>
    read([(offsetX - area.left) / area.width, 1 - (offsetY - area.top) / area.height]);
  // A finger hides what it points at, so its reading stays.
  canvas.onpointerleave = ({ pointerType }) => pointerType === 'touch' || read(undefined);
  canvas.onblur = () => read(undefined);
  canvas.tabIndex = 0;
  canvas.onkeydown = (event) => {
    const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (event.key === 'Escape') read(undefined);
    if (!step) return;
    event.preventDefault();
    read((point ?? [0.5, 0.5]).map((part, axis) => clamp(part + step[axis] / (event.shiftKey ? 16 : 256), 0, 0.999)));
  };
  watch([source], redraw);
}

/** @param {HTMLElement} figure */
function offerEnlarging(figure) {
  const name = figure.querySelector('canvas')?.getAttribute('aria-label');
  const toggle = button(
    '',
    () => {
      toggle.setAttribute('aria-pressed', `${figure.classList.toggle('is-large')}`);
      figure.scrollIntoView({ block: 'nearest' });
    },
    { class: 'enlarge', title: 'Enlarge', 'aria-label': `Enlarge: ${name}`, 'aria-pressed': 'false' },
  );
  figure.append(toggle);
}

export function startPlots() {
  const stops = POWER_RAMP.filter((_, index) => index % 51 === 0).map(css);
  find('i', 'spectrogram-ramp').style.background = `linear-gradient(90deg, ${stops})`;
  for (const figure of document.querySelectorAll('figure')) offerEnlarging(figure);
  start('spectrum', spectrum, 'measured');
  start('spectrogram', spectrogram, 'measured');
  start('power', power, 'measured');
  start('scan-spectrum', spectrum, 'scanned');
  start('scan-spectrogram', spectrogram, 'scanned');
}
