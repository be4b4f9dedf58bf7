// A flowgraph as a place: each PRS receiver's cell stands at its `position`, or else as far from the origin as the
// channels on its way delay it.

import { set } from '../editor/changes.js';
import { MOST_BLOCKS } from '../editor/layout.js';
import { at, blockNames, typeOf, wiresOf } from '../editor/tables.js';

/** @import { Change, Table } from '../engine/types.js' */

/**
 * @typedef {object} Site
 * @property {string} name
 * @property {string} receiver
 * @property {string} channel The first on its way that no other site shares. Moving the receiver changes it.
 * @property {number} delay Of all channels on its way, in ns.
 * @property {number} reach How far its receiver searches, in ns.
 * @property {number[]} place
 * @property {boolean} isPlaced Whether that is its `position`.
 */

export const METRES_PER_NS = 0.299792458;
/** Closer than this, a cell gets no stronger. */
const NEAR = 100;
const MOST_SITES = 16;
/** The default of `search_us`. */
const SEARCH_US = 20;

/** @type {(a: number[], b: number[]) => number} */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/** @type {(tables: Table, block: string, key: string) => number} */
const figure = (tables, block, key) => Number(at(tables, ['blocks', block, key]) ?? 0);

/**
 * The blocks from one for which `holds` to `block`, on the first way that there is.
 * @type {(tables: Table, block: string, holds: (block: string) => boolean, seen?: Set<string>) => string[]}
 */
function wayTo(tables, block, holds, seen = new Set()) {
  if (holds(block)) return [block];
  seen.add(block);
  for (const { from } of wiresOf(tables, block)) {
    const way = seen.has(from) ? [] : wayTo(tables, from, holds, seen);
    if (way.length > 0) return [...way, block];
  }
  return [];
}

/** @type {(tables: Table, receiver: string) => { name: string, channels: string[] }} */
function linkOf(tables, receiver) {
  const cellOf = (/** @type {string} */ block) => at(tables, ['blocks', block, 'cell']);
  const source = at(tables, ['blocks', receiver, 'source']);
  /** @type {(block: string) => boolean} */
  const sends = (block) =>
    source === undefined
      ? typeOf(tables, block) === 'prs_source' && cellOf(block) === cellOf(receiver)
      : block === source;
  const way = wayTo(tables, receiver, sends);
  return { name: `${cellOf(way[0]) ?? way[0]}`, channels: way.filter((block) => typeOf(tables, block) === 'channel') };
}

/**
 * @param {Table} tables Those of a flowgraph without an error, and so without a cycle.
 * @returns {Site[]}
 */
export function sitesOf(tables) {
  if (blockNames(tables).length > MOST_BLOCKS) return [];
  const receivers = blockNames(tables).filter((name) => typeOf(tables, name) === 'prs_receiver');
  const all = receivers.slice(0, MOST_SITES).map((receiver) => ({ receiver, ...linkOf(tables, receiver) }));
  const links = all.filter((link) => link === all.find(({ name }) => name === link.name));
  const sites = links.flatMap(({ receiver, name, channels }) => {
    const channel = channels.find((own) => links.filter((link) => link.channels.includes(own)).length === 1);
    const delay = channels.reduce((sum, own) => sum + figure(tables, own, 'delay_ns'), 0);
    const reach = 1e3 * Number(at(tables, ['blocks', receiver, 'search_us']) ?? SEARCH_US);
    return channel ? [{ receiver, name, channel, delay, reach }] : [];
  });
  // Only differences count, so a cell that arrives early is the nearest, and the receiver's clock is off.
  const least = Math.min(...sites.map(({ delay }) => delay));
  const offset = least < 0 ? (3 * NEAR) / METRES_PER_NS - least : 0;
  return sites.map((site, index) => {
    const [range, bearing] = [(site.delay + offset) * METRES_PER_NS, 2 * Math.PI * (0.72 - index / sites.length)];
    const position = at(tables, ['cells', site.name, 'position']);
    const isPlaced = Array.isArray(position);
    return {
      ...site,
      isPlaced,
      place: isPlaced ? position.map(Number) : [range * Math.cos(bearing), range * Math.sin(bearing)],
    };
  });
}

/**
 * How much later a site arrives at `place` than at `home`, where the flowgraph's own delays hold.
 * @type {(site: Site, home: number[], place: number[]) => number}
 */
export const detour = (site, home, place) => (distance(site.place, place) - distance(site.place, home)) / METRES_PER_NS;

/**
 * The channels for a receiver at `place`. Their gains follow free-space loss.
 * @type {(tables: Table, sites: Site[], home: number[], place: number[]) => Change[]}
 */
export const movedTo = (tables, sites, home, place) =>
  sites.flatMap((site) => {
    const [before, now] = [home, place].map((point) => Math.max(NEAR, distance(site.place, point)));
    const changes = { delay_ns: detour(site, home, place), gain_db: 20 * Math.log10(before / now) };
    return Object.entries(changes).map(([key, change]) =>
      set(['blocks', site.channel, key], figure(tables, site.channel, key) + change),
    );
  });

/**
 * Points of the curve on which `other` is `difference` metres farther than `one`.
 * @type {(one: number[], other: number[], difference: number) => number[][]}
 */
export function hyperbola(one, other, difference) {
  const focus = distance(one, other) / 2;
  if (Math.abs(difference) >= 2 * focus) return [];
  const [cos, sin] = [0, 1].map((axis) => (other[axis] - one[axis]) / (2 * focus));
  return Array.from({ length: 201 }, (_, index) => {
    const step = (index - 100) / 20;
    const [along, across] = [
      focus - (difference / 2) * Math.cosh(step),
      Math.sqrt(focus ** 2 - difference ** 2 / 4) * Math.sinh(step),
    ];
    return [one[0] + along * cos - across * sin, one[1] + along * sin + across * cos];
  });
}
