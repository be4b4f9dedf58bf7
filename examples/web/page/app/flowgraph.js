// The flowgraph's text is the single source of state. This module checks it whenever it changes, and edits it for the forms.

import { replaceText } from '../editor/text.js';
import { Engine } from '../engine/engine.js';
import { Jobs } from './jobs.js';
import { state, update, watch } from './store.js';
import { toast } from './toast.js';

/** @import { Change } from '../engine/types.js' */

/** This engine only handles text, so it never has to be stopped. */
export const clerk = new Engine();
const checks = new Jobs('Checking the flowgraph', (message) => {
  const unplaced = { allowed: null, help: null, path: [], line: null, column: null };
  if (message) update({ error: { message, cause: message, ...unplaced } });
});
let editing = Promise.resolve();

/** Edits that replace each other, such as the digits of one number. They are one step to undo. */
export class Gesture {
  /** @type {{ before: string, after: string } | undefined} */
  #step;
  #pending = 0;

  /** Whether the text is of its making, or is about to be. */
  get isCurrent() {
    return this.#pending > 0 || this.#step?.after === state.text;
  }

  /** @param {Change[]} changes */
  edit(changes) {
    const { openings } = state;
    this.#pending++;
    const done = editing.then(() => this.#apply(changes, openings)).finally(() => this.#pending--);
    editing = done.catch(() => {});
    return done;
  }

  /** @type {(changes: Change[], openings: number) => Promise<void>} */
  async #apply(changes, openings) {
    if (openings !== state.openings) return;
    const now = state.text;
    // Starting from the text before the gesture, a key that was emptied on the way keeps its line.
    const before = this.#step?.after === now ? this.#step.before : now;
    const after = await clerk.call('edit', { text: before, changes });
    if (now !== state.text) return this.#apply(changes, openings);
    this.#step = { before, after };
    replaceText(after, before !== now);
  }
}

/** @type {(changes: Change[]) => Promise<void>} */
export const edit = (changes) => new Gesture().edit(changes).catch(toast);

export function startFlowgraph() {
  checks.engine.start();
  watch(['text', 'files', 'openings'], () =>
    checks.request(async (engine) => {
      const { text, files, openings } = state;
      const { tables, graph, error } = await engine.call('outline', text);
      if (openings !== state.openings) return;
      const isNew = text !== state.good?.text || files !== state.good.files;
      const good = graph && tables && isNew ? { text, files, graph, tables } : state.good;
      update({ tables: tables ?? (good ? state.tables : {}), isToml: tables !== null, error, good });
    }),
  );
}
