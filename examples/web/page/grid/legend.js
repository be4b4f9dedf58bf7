// The grid's heading, its menu of ports and its legend. Pointing at a signal there makes it stand out.

import { button, fill, find, h, offer } from '../app/dom.js';
import { short } from '../app/numbers.js';
import { state, update, watch } from '../app/store.js';
import { css, ownerColour, PHASE_RAMP, POWER_RAMP } from './colours.js';
import { OTHER_LINK, OTHER_PORT, RESERVED } from './excerpt.js';
import { blankColours } from './shading.js';

/** @import { Owner } from '../lteflow.js' */
/** @import { Rgb } from './colours.js' */
/** @import { Excerpt } from './excerpt.js' */

const legend = find('div', 'legend');
const ports = find('select', 'grid-port');
const mode = find('select', 'grid-mode');
const MOST_SIGNALS = 40;

/** @type {(colour: Rgb) => HTMLElement} */
const swatch = (colour) => h('i', { class: 'swatch', style: `background: ${css(colour)}` });

/** @param {Owner} owner */
function signal(owner) {
  const { title, clause } = owner;
  const element = button('', () => update({ pinned: state.pinned === title ? null : title, highlight: null }));
  Object.assign(element, { title: clause && `TS 36.211 ${clause}`, value: title });
  element.onpointerenter = ({ pointerType }) => pointerType === 'touch' || update({ highlight: title });
  element.onpointerleave = () => update({ highlight: null });
  return fill(element, [state.colour === 'signal' && swatch(ownerColour(owner)), title]);
}

/** @param {number[] | undefined} powers */
function scale(powers) {
  if (state.colour === 'signal') return null;
  const [ramp, low, high] = powers
    ? [POWER_RAMP, ...powers.map((db) => `${short(db)} dB`)]
    : [PHASE_RAMP, '−180°', '180°'];
  const stops = ramp.filter((_, index) => index % 15 === 0).map(css);
  return h(
    'span',
    {},
    low,
    h('i', { class: 'swatch ramp', style: `background: linear-gradient(90deg, ${stops})` }),
    high,
  );
}

/** @type {(excerpt: Excerpt) => [number, string][]} */
function blanks({ grid: { subframes, link } }) {
  /** @type {[boolean, number, string][]} */
  const all = [
    [subframes.some(({ reserved }) => reserved.length > 0), RESERVED, 'Reserved'],
    [state.port !== null, OTHER_PORT, 'Other ports'],
    [
      subframes.some(({ usable, symbols }) => usable[1] - usable[0] < symbols.length),
      OTHER_LINK,
      `${link === 'uplink' ? 'Downlink' : 'Uplink'} or guard`,
    ],
  ];
  return all.filter(([isSeen]) => isSeen).map(([, kind, title]) => [kind, title]);
}

let shown = '';

/** Those of the whole timeline, in view or not. */
function offerPorts() {
  const { excerpt, timeline, port } = state;
  const inView = excerpt?.ports.flatMap((own) => [...own]) ?? [];
  const all = new Set([
    ...inView,
    ...(timeline?.lanes.flatMap(({ ports }) => ports) ?? []),
    ...(port === null ? [] : [port]),
  ]);
  /** @type {[string, string][]} */
  const options = [...all].sort((a, b) => a - b).map((number) => [`${number}`, `${number}`]);
  offer(ports, [['', 'All'], ...options], `${port ?? ''}`);
}

function show() {
  const { excerpt, timeline, colour, isDark, pinned } = state;
  const grid = excerpt?.grid;
  find('p', 'grid-cell').textContent = grid ? `Cell ${grid.cellId}, ${grid.link}, ${grid.cell}` : '';
  mode.value = colour;
  offerPorts();

  // Each data entry has an owner for the control region, used or not.
  const owners = (grid?.owners ?? []).filter(({ label }, index) => label !== 'Control' || excerpt?.ports[index].size);
  if (grid && pinned !== null && !owners.some(({ title }) => title === pinned)) return update({ pinned: null });
  const others = excerpt ? blanks(excerpt) : [];
  const fates = [...new Set(timeline?.lanes.flatMap(({ gaps }) => gaps.map(({ fate }) => fate)))].join(' or ');
  const powers = colour === 'power' ? excerpt?.powers : undefined;
  const now = JSON.stringify([owners, others, fates, colour, powers, isDark]);
  if (now !== shown) {
    const colours = blankColours();
    fill(legend, [
      grid && scale(powers),
      ...owners.slice(0, MOST_SIGNALS).map(signal),
      ...others.map(([kind, title]) => h('span', {}, swatch(colours.get(kind) ?? []), title)),
      fates && h('span', {}, h('i', { class: 'swatch gap' }), fates[0].toUpperCase() + fates.slice(1)),
    ]);
    // The entry that was pointed at has gone without a word.
    update({ highlight: null });
  }
  shown = now;
  for (const entry of legend.querySelectorAll('button'))
    entry.setAttribute('aria-pressed', `${entry.value === pinned}`);
}

export function startLegend() {
  ports.onchange = () => update({ port: ports.value ? Number(ports.value) : null });
  mode.onchange = () => update({ colour: mode.value });
  watch(['excerpt', 'timeline', 'port', 'colour', 'pinned', 'isDark'], show);
}
