// Adding, connecting, renaming and removing blocks and cells, as changes to the text.

import { asList, at, blockNames, cellNames, toml, typeOf, wiresOf } from './tables.js';

/** @import { BlockType, Change, Table, Value } from '../engine/types.js' */

/** @type {(path: string[], value: Value) => Change} */
export const set = (path, value) => ({ path, value: toml(value) });

/** @type {(path: string[]) => Change} */
export const unset = (path) => ({ path, value: null });

/** @type {(tables: Table, path: string[], item: Value) => Change} */
export function appended(tables, path, item) {
  const list = at(tables, path);
  return Array.isArray(list) ? set([...path, `${list.length}`], item) : set(path, [item]);
}

/** @type {(type: string) => boolean} */
export const isSink = (type) => /_(sink|receiver|detector)$/.test(type);

/** @type {(tables: Table, from: string, to: string) => boolean} */
const isData = (tables, from, to) =>
  typeOf(tables, to) === 're_mapper' && ['qam_source', 'file_source'].includes(typeOf(tables, from));

/**
 * One more input. Symbols go into a mapper's data, and all else into `inputs`.
 * @type {(tables: Table, from: string, to: string) => Change[]}
 */
export const connected = (tables, from, to) => [
  isData(tables, from, to)
    ? appended(tables, ['blocks', to, 'data'], { input: from })
    : appended(tables, ['blocks', to, 'inputs'], from),
];

/**
 * What a wire that is drawn does. Where inputs are antennas it replaces the only one, which a new block then reads.
 * @type {(tables: Table, types: BlockType[], from: string, to: string) => Change[]}
 */
export function wired(tables, types, from, to) {
  const takes = (/** @type {string} */ block) => types.find(({ name }) => name === typeOf(tables, block))?.inputs;
  const wires = wiresOf(tables, to);
  if (takes(to) === 'none') throw new Error(`${to} is a source, and reads no block.`);
  if (wires.some((wire) => wire.from === from)) return [];
  const [only] = wires;
  if (wires.length !== 1 || !(takes(to) === 'antennas' || isSink(typeOf(tables, to))))
    return connected(tables, from, to);
  const isLoose = takes(from) !== 'none' && wiresOf(tables, from).length === 0;
  return [set(only.path, from), ...(isLoose ? [set(['blocks', from, 'inputs'], [at(tables, only.path) ?? ''])] : [])];
}

/** @type {(stem: string, taken: string[]) => string} */
function freeName(stem, taken) {
  let name = stem;
  for (let number = 2; taken.includes(name); number++) name = `${stem}${number}`;
  return name;
}

/**
 * A new block, wired so that it is seen at once: a signal joins the first mapper, and others read what nothing reads.
 * @type {(tables: Table, types: BlockType[], type: BlockType) => { name: string, changes: Change[] }}
 */
export function added(tables, types, type) {
  const names = blockNames(tables);
  const name = freeName(type.name.replace(/^re_|_(source|generator|modulator)$/g, ''), names);
  const changes = [set(['blocks', name, 'type'], type.name)];
  const mapper = names.find((block) => typeOf(tables, block) === 're_mapper');
  if (type.isSignal) {
    const sibling = mapper === undefined ? undefined : wiresOf(tables, mapper)[0]?.from;
    const first = tables.cell || cellNames(tables).length < 2 ? undefined : cellNames(tables)[0];
    const cell = (sibling === undefined ? undefined : at(tables, ['blocks', sibling, 'cell'])) ?? first;
    const dmrs = names.find((block) => typeOf(tables, block).endsWith('dmrs_generator'));
    if (dmrs && type.keys.some(({ name }) => name === 'with')) changes.push(set(['blocks', name, 'with'], dmrs));
    if (cell) changes.push(set(['blocks', name, 'cell'], cell));
    if (mapper !== undefined) changes.push(appended(tables, ['blocks', mapper, 'inputs'], name));
  }
  const read = names.flatMap((block) => wiresOf(tables, block).map(({ from }) => from));
  const loose = names.filter((block) => !read.includes(block) && !isSink(typeOf(tables, block)));
  const isSignal = (/** @type {string} */ block) => types.find(({ name }) => name === typeOf(tables, block))?.isSignal;
  const streams = loose.filter((block) => !isSignal(block) && typeOf(tables, block) !== 'qam_source');
  const inputs = type.name === 're_mapper' ? loose.filter(isSignal) : streams.slice(-1);
  if (type.inputs !== 'none' && inputs.length > 0) changes.push(set(['blocks', name, 'inputs'], inputs));
  if (type.name === 'file_sink') {
    changes.push(set(['blocks', name, 'path'], `${name}.sigmf-meta`));
    if (tables.subframes === undefined) changes.push(set(['subframes'], 10));
  }
  return { name, changes };
}

/** @type {(tables: Table) => { name: string, changes: Change[] }} */
export function addedCell(tables) {
  const names = cellNames(tables);
  const name = [...'abcdefghijklmnopqrstuvwxyz'].find((letter) => !names.includes(letter)) ?? freeName('cell', names);
  const cells = [...(tables.cell ? [['cell']] : []), ...names.map((name) => ['cells', name])];
  const ids = cells.map((path) => at(tables, [...path, 'id']) ?? 0);
  let id = 0;
  while (ids.includes(id)) id++;
  const width = cells.length > 0 && at(tables, [...cells[0], 'n_prb']);
  // A block without `cell` has the only one, until there are two.
  const implicit = !tables.cell && names.length === 1 ? blockNames(tables) : [];
  const sources = implicit.filter(
    (block) => !at(tables, ['blocks', block, 'cell']) && !at(tables, ['blocks', block, 'inputs']),
  );
  const pinned = sources.filter((block) => !['qam_source', 'sdr_source'].includes(typeOf(tables, block)));
  const isInline = names.length > 0 && at(tables, ['cells']);
  const keys = { id, ...(width ? { n_prb: width } : {}) };
  const own = isInline
    ? [set(['cells', name], keys)]
    : Object.entries(keys).map(([key, value]) => set(['cells', name, key], value));
  return { name, changes: [...own, ...pinned.map((block) => set(['blocks', block, 'cell'], names[0]))] };
}

/**
 * The keys that name a block or a cell, other than wires.
 * @type {(tables: Table, path: string[]) => string[][]}
 */
function mentions(tables, [group, name]) {
  const each = (/** @type {string[]} */ list, /** @type {string} */ key) =>
    asList(at(tables, list)).map((_, index) => [...list, `${index}`, key]);
  const ofBlock = (/** @type {string} */ block) =>
    group === 'cells'
      ? [['blocks', block, 'cell']]
      : [['blocks', block, 'source'], ['blocks', block, 'with'], ...each(['blocks', block, 'data'], 'with')];
  const all = [...blockNames(tables).flatMap(ofBlock), ...(group === 'cells' ? [] : each(['changes'], 'block'))];
  return all.filter((path) => at(tables, path) === name);
}

/** @type {(tables: Table, name: string) => import('./tables.js').Wire[]} */
const wiresFrom = (tables, name) =>
  blockNames(tables).flatMap((block) => wiresOf(tables, block).filter(({ from }) => from === name));

/** @type {(tables: Table, path: string[], name: string) => Change[]} */
export function renamed(tables, path, name) {
  const [group, old] = path;
  const wires = group === 'blocks' ? wiresFrom(tables, old) : [];
  const keys = [...wires.map(({ path, isData }) => (isData ? [...path, 'input'] : path)), ...mentions(tables, path)];
  // A wire may end in the number of an output.
  const rewritten = keys.map((key) => set(key, name + `${at(tables, key)}`.slice(old.length)));
  return [...rewritten, { path, value: null, rename: name }];
}

/**
 * Removes a block or a cell, and all that names it. In mid-chain, a block's readers are connected to its input.
 * @type {(tables: Table, path: string[]) => Change[]}
 */
export function removed(tables, path) {
  const [group, name] = path;
  const inputs = asList(at(tables, [...path, 'inputs']));
  const heir = !/_(mapper|modulator)$/.test(typeOf(tables, name)) && inputs.length === 1 ? inputs[0] : undefined;
  const wires = group === 'blocks' ? wiresFrom(tables, name) : [];
  const kept = heir === undefined ? [] : wires.filter(({ isData }) => !isData);
  // An entry of a list goes as a whole, and later ones first, so that the indices hold.
  const named = mentions(tables, path).map((key) =>
    ['data', 'changes'].includes(key.at(-3) ?? '') && /^\d+$/.test(key.at(-2) ?? '') ? key.slice(0, -1) : key,
  );
  const cut = [...wires.filter((wire) => !kept.includes(wire)).map(({ path }) => path), ...named];
  const cuts = [...new Map(cut.map((key) => [JSON.stringify(key), key])).values()];
  cuts.sort((a, b) => (Number(b.at(-1)) || 0) - (Number(a.at(-1)) || 0));
  return [...kept.map(({ path }) => set(path, heir ?? '')), ...cuts.map(unset), unset(path)];
}
