// Errors and warnings: in place in the text, and in a few words below it.

import { button, fill, find, h, prose, warnings } from '../app/dom.js';
import { state, watch } from '../app/store.js';
import { setDiagnostics } from './codemirror.js';
import { editor } from './text.js';

/** @import { Fault } from '../engine/types.js' */

const MOST_WARNINGS = 20;

/**
 * The command's advice, as far as it fits a page.
 * @param {string} help
 */
const advice = (help) =>
  help.includes('`lteflow new`')
    ? 'choose Add block, or open a flowgraph at the top'
    : help.replace(/, or give `--[\w-]+`/, '');

/** @type {(error: Fault) => string} */
const explained = ({ cause, allowed, help }) =>
  [cause, allowed && `allowed: ${allowed}`, help && advice(help)].filter(Boolean).join('; ');

/**
 * The word or the string that an error points at.
 * @param {Fault | null} error
 */
function span(error) {
  if (!error?.line || error.line > editor.state.doc.lines) return undefined;
  const line = editor.state.doc.line(error.line);
  const from = line.from + [...line.text].slice(0, (error.column ?? 1) - 1).join('').length;
  const [word] = /^("[^"]*"|\[[^\]]*\]|[^\s,}\]]*)/.exec(line.text.slice(from - line.from)) ?? [''];
  return { from, to: from + word.length };
}

function goToError() {
  editor.focus();
  editor.dispatch({ selection: { anchor: span(state.error)?.from ?? 0 }, scrollIntoView: true });
}

function show() {
  const { error, good } = state;
  const at = span(error);
  const marks = error && at ? [{ ...at, severity: /** @type {const} */ ('error'), message: explained(error) }] : [];
  editor.dispatch(setDiagnostics(editor.state, marks));
  const line = at && button(`Line ${error?.line}`, goToError, { id: 'error-line' });
  fill(
    find('div', 'problems'),
    error
      ? [h('p', { class: 'error' }, line, 'error: ', ...prose(explained(error)))]
      : warnings(good?.graph.warnings.slice(0, MOST_WARNINGS) ?? []),
  );
  find('span', 'stale').hidden = !(error && good);
  // The panel has just taken room from the text.
  if (editor.hasFocus && !find('div', 'editor').matches(':active')) editor.dispatch({ scrollIntoView: true });
}

export const startProblems = () => watch(['error', 'good'], show);
