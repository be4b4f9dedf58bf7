// Where each block stands in the diagram: in columns, with the signal running to the right.

import { blockNames, wiresOf } from './tables.js';

/** @import { Table } from '../engine/types.js' */
/** @typedef {{ name: string, label: string, x: number, y: number, width: number }} Box `y` is its middle. */

export const BOX_HEIGHT = 24;
export const MOST_BLOCKS = 200;
export const MOST_WIRES = 64;
const ROW = 29;
const GAP = 30;
const LONGEST_LABEL = 14;

/** @param {Table} tables */
export function layOut(tables) {
  const names = blockNames(tables);
  const sources = new Map(names.map((name) => [name, wiresOf(tables, name, MOST_WIRES).map(({ from }) => from)]));
  /** @type {Map<string, number>} */
  const depths = new Map();
  /** @type {(name: string) => number} */
  const depth = (name) => {
    if (!depths.has(name)) {
      // This provisional 0 ends the recursion in a cycle.
      depths.set(name, 0);
      depths.set(name, Math.max(-1, ...(sources.get(name) ?? []).filter((from) => sources.has(from)).map(depth)) + 1);
    }
    return depths.get(name) ?? 0;
  };

  /** @type {Map<string, Box>} */
  const boxes = new Map();
  /** @type {(name: string) => number} */
  const level = (name) => {
    const before = (sources.get(name) ?? []).flatMap((from) => boxes.get(from)?.y ?? []);
    return before.reduce((sum, y) => sum + y, 0) / (before.length || 1);
  };
  /** @type {(name: string) => number} */
  const firstReader = (name) => names.findIndex((reader) => sources.get(reader)?.includes(name)) >>> 0;

  let x = 2;
  for (let column = 0; column <= Math.max(...names.map(depth)); column++) {
    const order = column === 0 ? firstReader : level;
    const members = names.filter((name) => depth(name) === column).sort((a, b) => order(a) - order(b));
    const width = 26 + 7.3 * Math.min(LONGEST_LABEL, Math.max(3, ...members.map((name) => name.length)));
    const levels = members.map(level);
    let lowest = BOX_HEIGHT / 2 + 2 - ROW;
    for (const name of members) {
      const own = level(name);
      const alike = levels.filter((other) => other === own).length;
      lowest = Math.max(lowest + ROW, own - ((alike - 1) * ROW) / 2);
      const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
      boxes.set(name, { name, label, x, y: lowest, width });
    }
    x += width + GAP;
  }
  const height = Math.max(0, ...[...boxes.values()].map(({ y }) => y)) + BOX_HEIGHT / 2 + 2;
  return { boxes, width: Math.max(1, x - GAP + 8), height };
}
