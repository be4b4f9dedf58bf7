// A flowgraph as a place: each PRS receiver's cell stands at its `position`, or else as far from the origin as its
// channel's delay says.

import { MOST_BLOCKS } from '../editor/layout.js';
import { at, blockNames, typeOf, wiresOf } from '../editor/tables.js';

/** @import { Change, Table } from '../engine/types.js' */
/** @typedef {{ name: string, receiver: string, channel: string, place: number[], gain: number }} Site */

export const METRES_PER_NS = 0.299792458;
/** Closer than this, a cell gets no stronger. */
const NEAR = 100;

/** @type {(a: number[], b: number[]) => number} */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

/**
 * The first `channel` that a block leads to.
 * @type {(tables: Table, block: string) => string | undefined}
 */
function channelAfter(tables, block) {
  if (typeOf(tables, block) === 'channel') return block;
  const reader = blockNames(tables).find((name) => wiresOf(tables, name).some(({ from }) => from === block));
  return reader && channelAfter(tables, reader);
}

/**
 * @param {Table} tables Those of a flowgraph without an error, and so without a cycle.
 * @returns {Site[]}
 */
export function sitesOf(tables) {
  const MOST = 16;
  if (blockNames(tables).length > MOST_BLOCKS) return [];
  const receivers = blockNames(tables).filter((name) => typeOf(tables, name) === 'prs_receiver');
  const links = receivers.slice(0, MOST).flatMap((receiver) => {
    const source = at(tables, ['blocks', receiver, 'source']);
    const channel = typeof source === 'string' && channelAfter(tables, source);
    return channel ? [{ receiver, channel, name: `${at(tables, ['blocks', source, 'cell']) ?? source}` }] : [];
  });
  const own = links.filter((link) => link === links.find(({ channel }) => channel === link.channel));
  return own.map((link, index) => {
    const [delay, gain] = ['delay_ns', 'gain_db'].map((key) => Number(at(tables, ['blocks', link.channel, key]) ?? 0));
    const [range, bearing] = [Math.abs(delay) * METRES_PER_NS, 2 * Math.PI * (0.72 - index / own.length)];
    const position = at(tables, ['cells', link.name, 'position']);
    const byDelay = [range * Math.cos(bearing), range * Math.sin(bearing)];
    return { ...link, gain, place: Array.isArray(position) ? position.map(Number) : byDelay };
  });
}

/**
 * The channels for a receiver at `place`. Their gains follow free-space loss from those at the origin.
 * @type {(sites: Site[], place: number[]) => Change[]}
 */
export const movedTo = (sites, place) =>
  sites.flatMap((site) => {
    const [home, now] = [[0, 0], place].map((point) => Math.max(NEAR, distance(site.place, point)));
    return [
      { path: ['blocks', site.channel, 'delay_ns'], value: (distance(site.place, place) / METRES_PER_NS).toFixed(3) },
      { path: ['blocks', site.channel, 'gain_db'], value: (site.gain + 20 * Math.log10(home / now)).toFixed(2) },
    ];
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
