// The state that the parts of the page share.

/** @import { Fault, Graph, Plots, Table } from '../engine/types.js' */
/** @import { Excerpt } from '../grid/excerpt.js' */

/**
 * @typedef {object} State
 * @property {string} text The flowgraph as it stands in the editor.
 * @property {Table} tables The tables of the last text that was TOML.
 * @property {Fault | null} error What is wrong with the text.
 * @property {{ text: string, graph: Graph, tables: Table } | null} good The last flowgraph without an error.
 * @property {string[]} selected The path of the table that the form shows.
 * @property {[number, number]} window The subframes in view: the first, and the one after the last.
 * @property {Excerpt | null} excerpt The grid of the subframes in view.
 * @property {{ plots: Plots, first: number, text: string } | null} measured The spectra and powers in view.
 * @property {{ plots: Plots, first: number } | null} scanned The plots of the recording that was searched.
 * @property {number | null} port The antenna port in view, or all.
 * @property {string | null} highlight The title of the signal to highlight.
 * @property {number | null} playhead The first subframe of what is playing.
 * @property {boolean} isDark
 */

/** @type {State} */
const current = {
  text: '',
  tables: {},
  error: null,
  good: null,
  selected: ['cell'],
  window: [0, 10],
  excerpt: null,
  measured: null,
  scanned: null,
  port: null,
  highlight: null,
  playhead: null,
  isDark: false,
};

/** @type {Readonly<State>} */
export const state = current;

/** @type {[(keyof State)[], () => void][]} */
const watchers = [];

/** @type {(keys: (keyof State)[], react: () => void) => void} */
export const watch = (keys, react) => void watchers.push([keys, react]);

/** @param {Partial<State>} changes */
export function update(changes) {
  const before = { ...current };
  Object.assign(current, changes);
  const due = watchers.filter(([keys]) => keys.some((key) => before[key] !== current[key]));
  for (const [, react] of due) react();
}
