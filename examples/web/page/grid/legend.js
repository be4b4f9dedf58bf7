// The grid's heading, its menu of ports and its legend. Pointing at a signal there makes it stand out.

import { button, fill, find, h, offer } from '../app/dom.js';
import { short } from '../app/numbers.js';
import { state, update, watch } from '../app/store.js';
import { css, ownerColour, PHASE_RAMP, POWER_RAMP } from './colours.js';
import { OTHER_LINK, OTHER_PORT, RESERVED } from './excerpt.js';
import { blankColours, POWERS } from './shading.js';

/** @import { Owner } from '../lteflow.js' */
/** @import { Rgb } from './colours.js' */
/** @import { Excerpt } from './excerpt.js' */

const legend = find('div', 'legend');
const ports = find('select', 'grid-port');
const mode = find('select', 'grid-mode');
const MOST_SIGNALS = 40;

/** The signal that stays highlighted when the pointer has gone. */
let pinned = /** @type {string | null} */ (null);

/** @type {(colour: Rgb) => HTMLElement} */
const swatch = (colour) => h('i', { class: 'swatch', style: `background: ${css(colour)}` });

/** @param {Owner} owner */
function signal(owner) {
  const { title, clause } = owner;
  const element = button('', () => {
    pinned = pinned === title ? null : title;
    for (const other of legend.querySelectorAll('button')) other.ariaPressed = `${other.textContent === pinned}`;
    update({ highlight: pinned });
  });
  Object.assign(element, { ariaPressed: `${pinned === title}`, title: clause && `TS 36.211 ${clause}` });
  element.onpointerenter = () => update({ highlight: title });
  element.onpointerleave = () => update({ highlight: pinned });
  return fill(element, [mode.value === 'signal' && swatch(ownerColour(owner)), title]);
}

function scale() {
  if (mode.value === 'signal') return null;
  const [ramp, low, high] =
    mode.value === 'power' ? [POWER_RAMP, ...POWERS.map((db) => `${short(db)} dB`)] : [PHASE_RAMP, '−180°', '180°'];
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

function show() {
  const { excerpt, port, isDark } = state;
  const grid = excerpt?.grid;
  find('p', 'grid-cell').textContent = grid ? `Cell ${grid.cellId}, ${grid.link}, ${grid.cell}` : '';
  const numbers = new Set([...(excerpt?.ports.flatMap((own) => [...own]) ?? []), ...(port === null ? [] : [port])]);
  const options = [...numbers]
    .sort((a, b) => a - b)
    .map((number) => /** @type {[string, string]} */ ([`${number}`, `${number}`]));
  offer(ports, [['', 'All'], ...options]);
  ports.value = `${port ?? ''}`;

  // Each data entry has an owner for the control region, used or not.
  const owners = (grid?.owners ?? []).filter(({ label }, index) => label !== 'Control' || excerpt?.ports[index].size);
  if (!owners.some(({ title }) => title === state.highlight)) pinned = null;
  if (pinned === null && !legend.matches(':hover')) update({ highlight: null });
  const others = excerpt ? blanks(excerpt) : [];
  const now = JSON.stringify([owners, others, mode.value, isDark, pinned]);
  if (now === shown) return;
  shown = now;
  const colours = blankColours();
  fill(legend, [
    scale(),
    ...owners.slice(0, MOST_SIGNALS).map(signal),
    ...others.map(([kind, title]) => h('span', {}, swatch(colours.get(kind) ?? []), title)),
  ]);
}

export function startLegend() {
  ports.onchange = () => update({ port: ports.value ? Number(ports.value) : null });
  mode.addEventListener('change', show);
  watch(['excerpt', 'port', 'isDark'], show);
}
