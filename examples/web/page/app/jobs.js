// Work in the background: only the newest request counts, and what takes long shows a bar with Stop.

import { Engine, isAbort } from '../engine/engine.js';
import { button, find, h } from './dom.js';
import { state } from './store.js';

/** @typedef {(engine: Engine, progress: (done: number) => void) => Promise<void>} Job */

/** Milliseconds after which a job shows its bar, and is ended if a newer one waits. */
const GRACE_MS = 800;

export class Jobs {
  engine = new Engine(() => state.files);
  /** @type {Job | undefined} */
  #next;
  #isBusy = false;
  #progress = h('progress');
  #bar;
  #report;

  /**
   * @param {string} label What the bar says.
   * @param {(message: string) => void} report Is told why a job failed, and '' when one did not.
   */
  constructor(label, report) {
    this.#report = report;
    this.#progress.setAttribute('aria-label', label);
    const stop = button('Stop', () => {
      this.cancel();
      report(`${label} was stopped.`);
    });
    this.#bar = h('div', { class: 'busy' }, h('span', {}, label), this.#progress, stop);
  }

  /** @param {Job} job */
  request(job) {
    this.#next = job;
    if (!this.#isBusy) void this.#work();
    else if (this.#bar.isConnected) this.engine.stop();
  }

  cancel() {
    this.#next = undefined;
    if (this.#isBusy) this.engine.stop();
  }

  async #work() {
    this.#isBusy = true;
    // One state change may request a job several times, so wait until it is complete.
    await null;
    // The grace period grows with each job that is cut short, so that on a slow device some job does end.
    let graceMs = GRACE_MS;
    for (let job = this.#next; job; job = this.#next) {
      this.#next = undefined;
      this.#progress.removeAttribute('value');
      const timer = setTimeout(
        () => (this.#next ? this.engine.stop() : find('div', 'jobs').append(this.#bar)),
        graceMs,
      );
      try {
        await job(this.engine, (done) => this.#progress.setAttribute('value', `${done}`));
        this.#report('');
      } catch (error) {
        if (isAbort(error)) graceMs = Math.min(2 * graceMs, 4 * GRACE_MS);
        else this.#report(error instanceof Error ? error.message : `${error}`);
      }
      clearTimeout(timer);
      this.#bar.remove();
    }
    this.#isBusy = false;
  }
}

/**
 * A `report` that shows in an element, which is hidden while there is nothing to say.
 * @type {(element: HTMLElement) => (message: string) => void}
 */
export const reportIn = (element) => (message) => {
  element.textContent = message;
  element.hidden = !message;
};
