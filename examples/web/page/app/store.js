// The state that the parts of the page share.

import { FIRST_VIEW } from './view.js';

/** @import { Fault, Graph, Lane, Plots, Table } from '../engine/types.js' */
/** @import { Excerpt } from '../grid/excerpt.js' */
/** @import { View } from './view.js' */
/** @typedef {{ text: string, files: File[], graph: Graph, tables: Table }} Good A flowgraph without an error. */

/**
 * @typedef {object} Work
 * @property {string} text The flowgraph as it stands in the editor.
 * @property {number} openings Counts the flowgraphs that have been opened.
 * @property {File[]} files Those that have been dropped on the page.
 * @property {boolean} isToml
 * @property {Table} tables The tables of the last text that was TOML.
 * @property {Fault | null} error What is wrong with the text.
 * @property {Good | null} good The last flowgraph without an error.
 * @property {[number, number]} window The subframes in view: the first, and the one after the last.
 * @property {Excerpt | null} excerpt The grid of the subframes in view.
 * @property {{ lanes: Lane[], first: number, count: number } | null} timeline
 * @property {{ plots: Plots, first: number, text: string } | null} measured The spectra and powers in view.
 * @property {{ plots: Plots, first: number } | null} scanned The plots of the recording that was searched.
 * @property {string | null} highlight The title of the signal in the legend that is pointed at.
 * @property {'stopped' | 'playing' | 'paused'} play
 * @property {number} playhead The subframes that have been played.
 * @property {boolean} isDark
 */
/** @typedef {Work & View} State */

/** @type {State} */
const current = {
  ...FIRST_VIEW,
  text: '',
  openings: 0,
  files: [],
  isToml: true,
  tables: {},
  error: null,
  good: null,
  window: [0, 10],
  excerpt: null,
  timeline: null,
  measured: null,
  scanned: null,
  highlight: null,
  play: 'stopped',
  playhead: 0,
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
