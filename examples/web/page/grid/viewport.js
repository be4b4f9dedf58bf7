// The part of the grid that is in view.

import { clamp } from '../app/numbers.js';

/** @import { Area } from '../app/surface.js' */

const FRAME = 10;
const LONGEST = 2 * FRAME;
const SYMBOL = 1 / 14;
/** Zooming brings an element to this ratio of width to height, and then keeps it. */
const ASPECT = 2;

export class Viewport {
  /** Its left edge and its width, in subframes from the start of the run. */
  t = 0;
  duration = FRAME;
  /** Its lower edge and its height, in subcarriers. */
  k = 0;
  band = 72;
  /** The grid's whole extent. */
  extent = FRAME;
  subcarriers = 72;
  /** @type {Area} */
  area = { left: 0, top: 0, width: 1, height: 1 };

  /** @param {number} t */
  x = (t) => this.area.left + ((t - this.t) / this.duration) * this.area.width;
  /** @param {number} k */
  y = (k) => this.area.top + (1 - (k - this.k) / this.band) * this.area.height;
  /** @param {number} x */
  timeAt = (x) => this.t + ((x - this.area.left) / this.area.width) * this.duration;
  /** @param {number} y */
  subcarrierAt = (y) => this.k + (1 - (y - this.area.top) / this.area.height) * this.band;

  /** The size of an element in CSS pixels. */
  get cell() {
    return { width: (this.area.width * SYMBOL) / this.duration, height: this.area.height / this.band };
  }

  /** @returns {[number, number]} The whole subframes that cover it. */
  get window() {
    return [Math.floor(this.t + 1e-6), Math.ceil(this.t + this.duration - 1e-6)];
  }

  /** @returns {number[] | null} As a link holds it. The first frame needs no numbers. */
  get place() {
    const isFirst = this.t === 0 && this.duration === Math.min(FRAME, this.extent) && this.band === this.subcarriers;
    return isFirst ? null : [this.t, this.duration, this.k, this.band].map((number) => Number(number.toFixed(4)));
  }

  set place(place) {
    const [t, duration, k, band] = place ?? [0, FRAME, 0, Infinity];
    this.set({ t, duration, k, band });
  }

  /** @param {Partial<Pick<Viewport, 't' | 'duration' | 'k' | 'band' | 'extent'>>} changes */
  set(changes) {
    Object.assign(this, changes);
    this.duration = clamp(this.duration, SYMBOL, Math.min(LONGEST, this.extent));
    this.band = clamp(this.band, 1, this.subcarriers);
    this.t = clamp(this.t, 0, this.extent - this.duration);
    this.k = clamp(this.k, 0, this.subcarriers - this.band);
  }

  /**
   * In a band of another width, the same part stays in view.
   * @param {number} subcarriers
   */
  setSubcarriers(subcarriers) {
    const band = this.band === this.subcarriers ? subcarriers : this.band;
    const middle = ((this.k + this.band / 2) * subcarriers) / this.subcarriers;
    this.subcarriers = subcarriers;
    this.set({ band, k: middle - band / 2 });
  }

  /** @type {(right: number, down: number) => void} */
  pan = (right, down) =>
    this.set({ t: this.timeAt(this.area.left - right), k: this.subcarrierAt(this.area.top + this.area.height - down) });

  /**
   * Zooms in by `factor`, around a point that stays where it is.
   * @param {number} factor
   * @param {number} x
   * @param {number} y
   * @param {'time' | 'frequency'} [only]
   */
  zoom(factor, x, y, only) {
    const [t, k] = [this.timeAt(x), this.subcarrierAt(y)];
    const axis = only ?? this.#laggingAxis(factor > 1);
    this.set({
      duration: axis === 'frequency' ? this.duration : this.duration / factor,
      band: axis === 'time' ? this.band : this.band / factor,
    });
    this.set({ t: this.t + t - this.timeAt(x), k: this.k + k - this.subcarrierAt(y) });
  }

  /**
   * A frame of 100 PRBs has very flat elements. So only one axis zooms until they reach the target ratio.
   * @param {boolean} isInwards
   */
  #laggingAxis(isInwards) {
    const aspect = this.cell.width / this.cell.height / ASPECT;
    if (isInwards) return aspect > 1.3 ? 'frequency' : aspect < 0.6 ? 'time' : undefined;
    return this.duration >= FRAME && this.band < this.subcarriers ? 'frequency' : undefined;
  }

  /**
   * Shows one unit of the grid: the one that holds a place.
   * @param {string} unit
   * @param {number} t
   * @param {number} k
   * @param {number} start The clock's count at the start of the run.
   */
  fit(unit, t, k, start) {
    const whole = { k: 0, band: this.subcarriers };
    if (unit === 'frame') this.set({ ...whole, t: t - ((t + start) % FRAME), duration: FRAME });
    else if (unit === 'subframe') this.set({ ...whole, t: Math.floor(t), duration: 1 });
    else if (unit === 'prb') this.set({ t: Math.floor(t), duration: 1, k: k - (k % 12), band: 12 });
    else this.set({ t: t - 1.5 * SYMBOL, duration: 3 * SYMBOL, k: Math.floor(k) - 1, band: 3 });
  }
}

export const view = new Viewport();
