// The flowgraph as text. The editor's history is that of the forms and the diagram too.

import { find } from '../app/dom.js';
import { state, update, watch } from '../app/store.js';
import * as cm from './codemirror.js';
import { complete } from './completion.js';

/** @import { Transaction } from '@codemirror/state' */
/** @import { Catalogue } from '../engine/types.js' */

const [undo, redo] = [find('button', 'undo'), find('button', 'redo')];
export const editor = new cm.EditorView({ parent: find('div', 'editor') });

/** @type {import('@codemirror/state').Extension} */
let extensions = [];
/** @type {WeakMap<object, cm.EditorState>} Those of the flowgraphs that were open before, with their histories. */
const shelved = new WeakMap();
let shown = {};

function showDepths() {
  undo.disabled = cm.undoDepth(editor.state) === 0;
  redo.disabled = cm.redoDepth(editor.state) === 0;
}

/**
 * Shows another flowgraph, and gives its text.
 * @param {object} flowgraph What its history is kept under.
 * @param {string} text
 */
export function showText(flowgraph, text) {
  shelved.set(shown, editor.state);
  shown = flowgraph;
  editor.setState(shelved.get(flowgraph) ?? cm.EditorState.create({ doc: text, extensions }));
  editor.dispatch({ effects: cm.EditorView.scrollIntoView(0) });
  showDepths();
  return editor.state.doc.toString();
}

/**
 * The one stretch in which two texts differ.
 * @type {(old: string, text: string) => { from: number, to: number, insert: string }}
 */
function difference(old, text) {
  let [from, tail] = [0, 0];
  const shorter = Math.min(old.length, text.length);
  while (from < shorter && old[from] === text[from]) from++;
  while (tail < shorter - from && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  return { from, to: old.length - tail, insert: text.slice(from, text.length - tail) };
}

/**
 * Changes the text in one step.
 * @param {string} text
 * @param {boolean} replacesLast Whether that takes the place of the last step.
 */
export function replaceText(text, replacesLast) {
  /** @type {Transaction[]} */
  const steps = [];
  if (replacesLast) cm.undo({ state: editor.state, dispatch: (step) => steps.push(step) });
  const before = steps[0]?.state ?? editor.state;
  const changes = difference(before.doc.toString(), text);
  const effects = cm.EditorView.scrollIntoView(changes.from, { yMargin: 20 });
  editor.dispatch([...steps, before.update({ changes, effects, annotations: cm.isolateHistory.of('full') })]);
}

function revealSelected() {
  const [, name] = state.selected;
  const lines = [`[${state.selected.join('.')}]`, `\n${name} = `].map((start) => state.text.indexOf(start));
  const at = Math.min((lines.find((index) => index >= 0) ?? -1) + 1, editor.state.doc.length);
  if (!editor.hasFocus) editor.dispatch({ effects: cm.EditorView.scrollIntoView(at, { y: 'start' }) });
}

/** @param {KeyboardEvent} event */
function pressAnywhere(event) {
  const { target, ctrlKey, metaKey, shiftKey, altKey, defaultPrevented } = event;
  const key = event.key?.toLowerCase();
  // Fields that are no part of the flowgraph keep their own undo.
  const isElsewhere = target instanceof Element && target.closest('dialog, main input');
  if (!(ctrlKey || metaKey) || altKey || defaultPrevented || isElsewhere || (key !== 'z' && key !== 'y')) return;
  event.preventDefault();
  (key === 'y' || shiftKey ? cm.redo : cm.undo)(editor);
}

/** @param {Catalogue} catalogue */
export function startText(catalogue) {
  extensions = [
    cm.history({ minDepth: 1000 }),
    cm.keymap.of([...cm.defaultKeymap, ...cm.historyKeymap]),
    cm.lineNumbers(),
    cm.StreamLanguage.define(cm.toml),
    cm.syntaxHighlighting(cm.classHighlighter),
    cm.autocompletion({ override: [(context) => complete(catalogue, context)], icons: false }),
    cm.placeholder('Type a flowgraph, add a block, or open one at the top.'),
    cm.EditorView.contentAttributes.of({
      id: 'text',
      'aria-label': 'Flowgraph as TOML',
      'aria-describedby': 'problems',
    }),
    // On a phone the page itself scrolls, and an edit in the form must not pull it down to the text.
    cm.EditorView.scrollHandler.of((view, { head }, { y }) => {
      if (view.hasFocus) return false;
      const [{ top, bottom }, { scrollTop, clientHeight }] = [view.lineBlockAt(head), view.scrollDOM];
      if (y === 'start' || top < scrollTop || bottom + 8 > scrollTop + clientHeight)
        view.scrollDOM.scrollTop = top - 18;
      return true;
    }),
    cm.EditorView.updateListener.of(({ docChanged, state }) => {
      showDepths();
      if (docChanged) update({ text: state.doc.toString() });
    }),
  ];
  undo.onclick = () => cm.undo(editor);
  redo.onclick = () => cm.redo(editor);
  addEventListener('keydown', pressAnywhere);
  watch(['selected'], revealSelected);
}
