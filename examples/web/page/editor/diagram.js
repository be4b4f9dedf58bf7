// The flowgraph as a diagram. A click selects a block or a wire, and a drag from a block's output connects it.

import { choose } from '../app/chooser.js';
import { button, fill, find, h, svg } from '../app/dom.js';
import { edit } from '../app/flowgraph.js';
import { state, update, watch } from '../app/store.js';
import { toast } from '../app/toast.js';
import { css, ownerColour } from '../grid/colours.js';
import { added, addedCell, isSink, removed, unset, wired } from './changes.js';
import { BOX_HEIGHT, layOut, MOST_BLOCKS, MOST_WIRES } from './layout.js';
import { editAndSelect } from './selection.js';
import { blockNames, cellNames, typeOf, wiresOf } from './tables.js';

/** @import { BlockType, Catalogue } from '../engine/types.js' */
/** @import { Box } from './layout.js' */

const holder = find('div', 'diagram');
/** A wider diagram scrolls. */
const LEAST_SCALE = 0.72;

/** @type {BlockType[]} */
let types = [];

/** @type {(path: string[]) => string} */
const pressed = (path) => `${JSON.stringify(path) === JSON.stringify(state.selected)}`;

/** @type {(from: Box, x: number, y: number) => string} */
function curve(from, x, y) {
  const start = from.x + from.width;
  const middle = (start + x) / 2;
  return `M${start} ${from.y}C${middle} ${from.y} ${middle} ${y} ${x} ${y}`;
}

/** @type {(from: Box, to: Box, wire: import('./tables.js').Wire) => SVGElement} */
function wire(from, to, { path, isData }) {
  const d = curve(from, to.x, to.y);
  const remove = () => edit([unset(path)]);
  const cross = svg(
    'g',
    { class: 'cross', transform: `translate(${(from.x + from.width + to.x) / 2} ${(from.y + to.y) / 2})` },
    svg('title', {}, 'Remove the wire'),
    svg('circle', { r: 8 }),
    svg('path', { d: 'M-3-3L3 3M3-3L-3 3' }),
  );
  const element = svg(
    'g',
    {
      class: 'link',
      role: 'button',
      tabindex: 0,
      'aria-label': `Wire from ${from.name} to ${to.name}. Delete removes it.`,
    },
    svg('path', { class: 'reach', d }),
    svg('path', { class: isData ? 'wire is-data' : 'wire', d }),
    cross,
  );
  cross.onclick = remove;
  element.onkeydown = ({ key }) => isDelete(key) && remove();
  return element;
}

/** @type {(key: string) => boolean} */
const isDelete = (key) => key === 'Delete' || key === 'Backspace';

/** @type {(from: string, to: string) => void} */
function connect(from, to) {
  try {
    void edit(wired(state.tables, types, from, to));
  } catch (error) {
    toast(error);
  }
}

/** @type {(box: Box, picture: SVGSVGElement) => SVGElement} */
function outlet(box, picture) {
  const handle = svg('circle', { class: 'outlet', cx: box.x + box.width, cy: box.y, r: 5 });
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
    if (typeof to === 'string' && to !== box.name) connect(box.name, to);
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
  const asButton = { role: 'button', tabindex: 0, 'aria-pressed': pressed(path), 'aria-label': `${name}, ${type}` };
  const element = svg(
    'g',
    { class: `block${isWrong ? ' is-wrong' : ''}`, 'data-name': name, transform: `translate(${x} ${y})`, ...asButton },
    svg('title', {}, `${name}: ${type}${gives ? `\n${gives}` : ''}`),
    svg('rect', { y: -BOX_HEIGHT / 2, width, height: BOX_HEIGHT, rx: 6 }),
    owner && svg('circle', { cx: 10, r: 4, fill: css(ownerColour(owner, true)) }),
    svg('text', owner ? { x: 18 } : { x: width / 2, 'text-anchor': 'middle' }, label),
  );
  element.onclick = () => update({ selected: path });
  element.onkeydown = (event) => {
    if (isDelete(event.key)) void edit(removed(state.tables, path));
    if (event.key !== 'Enter' && event.key !== ' ') return;
    event.preventDefault();
    update({ selected: path });
  };
  return element;
}

function picture() {
  if (blockNames(state.tables).length === 0)
    return h('p', {}, state.isToml ? 'No blocks yet. Add a signal, then a re_mapper, a modulator and a sink.' : '');
  if (blockNames(state.tables).length > MOST_BLOCKS)
    return h('p', {}, `A diagram holds at most ${MOST_BLOCKS} blocks.`);
  const { boxes, width, height } = layOut(state.tables);
  const picture = svg('svg', { viewBox: `0 0 ${width} ${height}`, role: 'group', 'aria-label': 'Blocks' });
  Object.assign(picture.style, { maxWidth: `${width}px`, minWidth: `${LEAST_SCALE * width}px` });
  for (const box of boxes.values()) {
    for (const input of wiresOf(state.tables, box.name, MOST_WIRES)) {
      const source = boxes.get(input.from);
      if (source) picture.append(wire(source, box, input));
    }
  }
  for (const box of boxes.values()) {
    picture.append(block(box));
    if (!isSink(typeOf(state.tables, box.name))) picture.append(outlet(box, picture));
  }
  return picture;
}

/** The tables that are no blocks. */
function chips() {
  const cells = cellNames(state.tables).slice(0, MOST_WIRES);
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
  holder.inert = find('button', 'add-block').disabled = !state.isToml;
  /** @type {HTMLElement | undefined} */ (focusable()[focused])?.focus({ preventScroll: true });
}

function chooseBlock() {
  /** @type {(group: string, addition: ReturnType<typeof added>) => void} */
  const add = (group, { name, changes }) => editAndSelect(changes, [group, name]);
  /** @type {(holds: (type: BlockType) => boolean) => import('../app/chooser.js').Choice[]} */
  const choices = (holds) =>
    types.filter(holds).map((type) => ({
      label: type.name,
      detail: type.doc.split('\n')[0],
      act: () => add('blocks', added(state.tables, types, type)),
    }));
  const cell = { label: 'cell', detail: 'Another cell, which a block joins by its key `cell`.' };
  choose('Add a block', [
    ['', [{ ...cell, act: () => add('cells', addedCell(state.tables)) }]],
    ['Signals', choices(({ isSignal }) => isSignal)],
    ['Other sources', choices(({ isSignal, inputs }) => !isSignal && inputs === 'none')],
    ['From the grid to the air', choices(({ name, inputs }) => inputs !== 'none' && !isSink(name))],
    ['Sinks and receivers', choices(({ name }) => isSink(name))],
  ]);
}

/** @param {Catalogue} catalogue */
export function startDiagram(catalogue) {
  ({ types } = catalogue);
  find('button', 'add-block').onclick = chooseBlock;
  watch(['tables', 'isToml', 'selected', 'error', 'isDark'], draw);
  let colours = '';
  watch(['excerpt'], () => {
    const now = JSON.stringify(state.excerpt?.grid.owners);
    // Drawing anew would end a drag.
    if (now !== colours && !holder.querySelector('.is-loose')) draw();
    colours = now;
  });
}
