// Selecting a table that an edit is about to make.

import { edit } from '../app/flowgraph.js';
import { state, update, watch } from '../app/store.js';
import { at } from './tables.js';

/** @import { Change } from '../engine/types.js' */

/** @type {string[] | undefined} */
let awaited;

watch(['tables'], () => {
  const selected = awaited;
  if (!selected || !at(state.tables, selected)) return;
  awaited = undefined;
  update({ selected });
});

/** @type {(changes: Change[], path: string[]) => void} */
export function editAndSelect(changes, path) {
  awaited = path;
  void edit(changes);
}
