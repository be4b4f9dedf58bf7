// The flowgraph as a diagram. A click selects a block, and a drag from its output connects it.

import { button, fill, find, h, svg } from '../app/dom.js';
import { edit } from '../app/flowgraph.js';
import { state, update, watch } from '../app/store.js';
import { css, ownerColour } from '../grid/colours.js';
import { added, connected } from './changes.js';
import { BOX_HEIGHT, layOut, MOST_BLOCKS, MOST_WIRES } from './layout.js';
import { asTable, blockNames, typeOf, wiresOf } from './tables.js';

/** @import { Catalogue } from '../engine/types.js' */
/** @import { Box } from './layout.js' */

const holder = find('div', 'diagram');
/** A wider diagram scrolls. */
const LEAST_SCALE = 0.72;

/** @type {(path: string[]) => string} */
const pressed = (path) => `${JSON.stringify(path) === JSON.stringify(state.selected)}`;

/** @type {(from: Box, x: number, y: number) => string} */
function curve(from, x, y) {
  const start = from.x + from.width;
  const middle = (start + x) / 2;
  return `M${start} ${from.y}C${middle} ${from.y} ${middle} ${y} ${x} ${y}`;
}

/** @type {(box: Box, picture: SVGSVGElement) => SVGElement} */
function outlet(box, picture) {
  const handle = svg('circle', { class: 'outlet', cx: box.x + box.width, cy: box.y, r: 3.5 });
  const wire = svg('path', { class: 'wire is-loose' });
  handle.onpointerdown = (event) => {
    handle.setPointerCapture(event.pointerId);
    picture.append(wire);
  };
  handle.onpointermove = ({ clientX, clientY }) => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(picture.getScreenCTM()?.inverse());
    wire.setAttribute('d', curve(box, x, y));
  };
  handle.onlostpointercapture = () => wire.remove();
  handle.onpointerup = ({ clientX, clientY }) => {
    const to = document.elementFromPoint(clientX, clientY)?.closest('.block')?.getAttribute('data-name');
    if (typeof to === 'string' && to !== box.name) void edit(connected(state.tables, box.name, to));
  };
  return handle;
}

/** @param {Box} box */
function block({ name, label, x, y, width }) {
  const path = ['blocks', name];
  const type = typeOf(state.tables, name);
  const owner = state.excerpt?.grid.owners.find((owner) => owner.name === name);
  const gives = state.good?.graph.blocks.find((block) => block.name === name)?.gives;
  const isWrong = state.error?.path[0] === 'blocks' && state.error.path[1] === name;
  const element = svg(
    'g',
    { class: `block${isWrong ? ' is-wrong' : ''}`, 'data-name': name, transform: `translate(${x} ${y})` },
    svg('title', {}, `${name}: ${type}${gives ? `\n${gives}` : ''}`),
    svg('rect', { y: -BOX_HEIGHT / 2, width, height: BOX_HEIGHT, rx: 6 }),
    owner && svg('circle', { cx: 10, r: 4, fill: css(ownerColour(owner, true)) }),
    svg('text', owner ? { x: 18 } : { x: width / 2, 'text-anchor': 'middle' }, label),
  );
  Object.assign(element, { role: 'button', tabIndex: 0, ariaPressed: pressed(path), ariaLabel: `${name}, ${type}` });
  element.onclick = () => update({ selected: path });
  element.onkeydown = (event) => {
    if (event.key !== 'Enter' && event.key !== ' ') return;
    event.preventDefault();
    update({ selected: path });
  };
  return element;
}

function picture() {
  if (blockNames(state.tables).length > MOST_BLOCKS)
    return h('p', {}, `A diagram holds at most ${MOST_BLOCKS} blocks.`);
  const { boxes, width, height } = layOut(state.tables);
  const picture = svg('svg', { viewBox: `0 0 ${width} ${height}`, role: 'group', 'aria-label': 'Blocks' });
  Object.assign(picture.style, { maxWidth: `${width}px`, minWidth: `${LEAST_SCALE * width}px` });
  for (const box of boxes.values()) {
    for (const { from, isData } of wiresOf(state.tables, box.name, MOST_WIRES)) {
      const source = boxes.get(from);
      if (source)
        picture.append(svg('path', { class: isData ? 'wire is-data' : 'wire', d: curve(source, box.x, box.y) }));
    }
  }
  for (const box of boxes.values()) {
    picture.append(block(box));
    if (!/_(sink|receiver|detector)$/.test(typeOf(state.tables, box.name))) picture.append(outlet(box, picture));
  }
  return picture;
}

/** The tables that are no blocks. */
function chips() {
  const cells = Object.keys(asTable(state.tables.cells)).slice(0, MOST_WIRES);
  const paths = [
    [],
    ...(state.tables.cell || cells.length === 0 ? [['cell']] : []),
    ...cells.map((name) => ['cells', name]),
  ];
  return paths.map((path) =>
    button(path.length > 1 ? `cell ${path[1]}` : (path[0] ?? 'run'), () => update({ selected: path }), {
      class: 'chip',
      'aria-pressed': pressed(path),
    }),
  );
}

function draw() {
  const focusable = () => [...document.querySelectorAll('#tables button, #diagram .block')];
  const focused = focusable().indexOf(document.activeElement ?? document.body);
  fill(find('div', 'tables'), chips());
  fill(holder, [picture()]);
  /** @type {HTMLElement | undefined} */ (focusable()[focused])?.focus({ preventScroll: true });
}

/** @param {Catalogue} catalogue */
export function startDiagram({ types }) {
  const menu = find('select', 'add-block');
  menu.append(...types.map(({ name }) => h('option', {}, name)));
  menu.onchange = async () => {
    const { name, changes } = added(state.tables, types[menu.selectedIndex - 1]);
    menu.selectedIndex = 0;
    newest = name;
    await edit(changes);
  };
  /** @type {string | undefined} */
  let newest;
  watch(['tables'], () => {
    if (newest === undefined || !typeOf(state.tables, newest)) return;
    const selected = ['blocks', newest];
    newest = undefined;
    update({ selected });
  });
  watch(['tables', 'selected', 'error', 'isDark'], draw);
  let colours = '';
  watch(['excerpt'], () => {
    const now = JSON.stringify(state.excerpt?.grid.owners);
    if (now !== colours) draw();
    colours = now;
  });
}
