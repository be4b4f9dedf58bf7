// What the page takes from CodeMirror.

export { autocompletion } from '@codemirror/autocomplete';
export {
  defaultKeymap,
  history,
  historyKeymap,
  isolateHistory,
  redo,
  redoDepth,
  undo,
  undoDepth,
} from '@codemirror/commands';
export { StreamLanguage, syntaxHighlighting } from '@codemirror/language';
export { toml } from '@codemirror/legacy-modes/mode/toml';
export { setDiagnostics } from '@codemirror/lint';
export { EditorState } from '@codemirror/state';
export { EditorView, keymap, lineNumbers, placeholder } from '@codemirror/view';
export { classHighlighter } from '@lezer/highlight';
