// What the card says of one place in the grid.

import { h, prose } from '../app/dom.js';
import { complex, fixed, short } from '../app/numbers.js';
import { state } from '../app/store.js';
import { css, ownerColour } from './colours.js';
import { OTHER_LINK, OTHER_PORT, RESERVED } from './excerpt.js';
import { degrees, powerDb } from './shading.js';

/** @import { Absence, Content, Grid, GridSubframe } from '../lteflow.js' */
/** @import { Excerpt } from './excerpt.js' */

const MOST_PORTS = 4;

/** @type {(title: string, absence: Absence) => string} */
export const whyAbsent = (title, { fate, reason, key }) => `${title} is ${fate}: ${reason}. See \`${key}\`.`;

/**
 * Who sends an element, and what it carries.
 * @type {(grid: Grid, subframe: GridSubframe, index: number) => HTMLElement[]}
 */
function heading(grid, subframe, index) {
  const [number, l, k] = [subframe.owner[index], subframe.l[index], subframe.k[index]];
  const owner = grid.owners[number];
  /** @type {(content: Content) => boolean} */
  const holds = ({ combs, subcarriers }) =>
    (combs[l] >> (k % 12)) % 2 === 1 && k >= subcarriers.start && k < subcarriers.end;
  const parts = (subframe.contents[number] ?? []).flatMap((all) => all.find(holds) ?? []);
  const said = parts.map(({ label, text }) => [label !== owner.label && label, text].filter(Boolean).join(': '));
  const swatch = h('i', { class: 'swatch', style: `background: ${css(ownerColour(owner))}` });
  return [
    h('h3', {}, swatch, owner.title, owner.clause && h('small', {}, `TS 36.211 ${owner.clause}`)),
    ...(said.length > 0 ? said : [grid.summaries[number]])
      .filter(Boolean)
      .map((text) => h('p', { class: 'content' }, text)),
  ];
}

/** @type {(subframe: GridSubframe, index: number) => HTMLElement} */
function valueRow(subframe, index) {
  const polar = `${fixed(powerDb(subframe, index), 1)} dB, ${fixed(degrees(subframe, index), 1)}°`;
  const value = complex(subframe.values[2 * index], subframe.values[2 * index + 1], 4);
  return h('p', { class: 'value' }, h('span', {}, `port ${subframe.port[index]}`), h('b', {}, value), polar);
}

/** @type {(excerpt: Excerpt, t: number, l: number, k: number) => HTMLElement[]} */
export function describe(excerpt, t, l, k) {
  const { grid, origin } = excerpt;
  const subframe = grid.subframes[t - origin.first];
  /** @type {number[]} */
  const found = [];
  for (let index = subframe.k.indexOf(k); index >= 0; index = subframe.k.indexOf(k, index + 1)) {
    if (subframe.l[index] === l && (state.port === null || subframe.port[index] === state.port)) found.push(index);
  }
  const rows = found.slice(0, MOST_PORTS).flatMap((index, place) => {
    const isNew = place === 0 || subframe.owner[found[place - 1]] !== subframe.owner[index];
    return [...(isNew ? heading(grid, subframe, index) : []), valueRow(subframe, index)];
  });
  const blank = new Map([
    [RESERVED, 'Reserved: kept free of data'],
    [OTHER_PORT, 'Sent on another port'],
    [OTHER_LINK, `${grid.link === 'uplink' ? 'Downlink' : 'Uplink'} or guard period`],
  ]).get(excerpt.places(t, state.port)[l * grid.subcarriers + k]);
  const isRestarted = origin.restart && found.some((index) => subframe.owner[index] >= grid.summaries.length);
  const notes = [
    `l = ${l}, k = ${k} · PRB ${Math.floor(k / 12)} · ${short(grid.frequencies[k] / 1e3)} kHz`,
    `SFN ${subframe.sfn}, subframe ${subframe.subframe}`,
    ...(found.length > MOST_PORTS ? [`and ${found.length - MOST_PORTS} more ports`] : []),
    ...(isRestarted ? ['This far in, data starts afresh: a recording has other symbols.'] : []),
  ];
  return [
    ...(rows.length > 0 ? rows : [h('h3', {}, blank ?? 'Empty')]),
    ...notes.map((note) => h('p', {}, note)),
    ...subframe.absences.map((absence) =>
      h('p', { class: 'absence' }, ...prose(whyAbsent(grid.owners[absence.owner].title, absence))),
    ),
  ];
}
