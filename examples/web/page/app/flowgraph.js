// The flowgraph's text is the single source of state. This module checks it whenever it changes, and edits it for the forms.

import { Engine } from '../engine/engine.js';
import { find } from './dom.js';
import { Jobs } from './jobs.js';
import { state, update, watch } from './store.js';
import { toast } from './toast.js';

/** @import { Change } from '../engine/types.js' */

const MOST_UNDONE = 100;

/** This engine only handles text, so it never has to be stopped. */
export const clerk = new Engine();
const checks = new Jobs('Checking the flowgraph', (message) => {
  if (message) update({ error: { message, cause: message, path: [], line: null, column: null } });
});
const undo = find('button', 'undo');
/** @type {string[]} */
const earlier = [];
let editing = Promise.resolve();
let lastEdited = '';

/**
 * Changes the text in a way that can be undone.
 * @param {string} text
 * @param {string} subject Changes to one subject in a row are undone together.
 */
export function replaceText(text, subject = '') {
  if (state.text && text !== state.text && (!subject || subject !== lastEdited)) earlier.push(state.text);
  earlier.splice(0, earlier.length - MOST_UNDONE);
  lastEdited = subject;
  undo.disabled = earlier.length === 0;
  update({ text });
}

/** @param {Change[]} changes */
export function edit(changes) {
  const subject = changes.some(({ value }) => value === null) ? '' : JSON.stringify(changes.map(({ path }) => path));
  editing = editing
    .then(async () => {
      const before = state.text;
      const text = await clerk.call('edit', { text: before, changes });
      if (before === state.text) replaceText(text, subject);
    })
    .catch(toast);
  return editing;
}

export function startFlowgraph() {
  checks.engine.start();
  undo.onclick = () => {
    lastEdited = '';
    update({ text: earlier.pop() ?? state.text });
    undo.disabled = earlier.length === 0;
  };
  watch(['text'], () =>
    checks.request(async (engine) => {
      const { text } = state;
      const { tables, graph, error } = await engine.call('outline', text);
      const good = graph && tables && text !== state.good?.text ? { text, graph, tables } : state.good;
      update({ tables: tables ?? state.tables, error, good });
    }),
  );
}
