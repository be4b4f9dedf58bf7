// Adding, connecting and removing blocks, as changes to the text.

import { asList, at, blockNames, toml, typeOf, wiresOf } from './tables.js';

/** @import { BlockType, Change, Table, Value } from '../engine/types.js' */

/** @type {(tables: Table, path: string[], item: Value) => Change} */
export function appended(tables, path, item) {
  const list = at(tables, path);
  return list ? { path: [...path, `${asList(list).length}`], value: toml(item) } : { path, value: toml([item]) };
}

/**
 * Symbols go into a mapper's data, and all else into `inputs`.
 * @type {(tables: Table, from: string, to: string) => Change[]}
 */
export function connected(tables, from, to) {
  const isData = typeOf(tables, to) === 're_mapper' && ['qam_source', 'file_source'].includes(typeOf(tables, from));
  return [appended(tables, ['blocks', to, isData ? 'data' : 'inputs'], isData ? { input: from } : from)];
}

/**
 * A new block. A signal joins the first mapper, so that it is seen at once.
 * @param {Table} tables
 * @param {BlockType} type
 */
export function added(tables, type) {
  const stem = type.name.replace(/_(source|generator|modulator)$/, '');
  const names = blockNames(tables);
  let name = stem;
  for (let number = 2; names.includes(name); number++) name = `${stem}${number}`;
  /** @type {Change[]} */
  const changes = [{ path: ['blocks', name, 'type'], value: toml(type.name) }];
  const mapper = names.find((block) => typeOf(tables, block) === 're_mapper');
  if (type.clause && mapper !== undefined) {
    const cell = wiresOf(tables, mapper).map(({ from }) => at(tables, ['blocks', from, 'cell']))[0];
    if (cell) changes.push({ path: ['blocks', name, 'cell'], value: toml(cell) });
    changes.push(...connected(tables, name, mapper));
  }
  return { name, changes };
}

/**
 * Removes a block and all references to it. In mid-chain, its readers are connected to its input.
 * @type {(tables: Table, name: string, isInline: boolean) => Change[]}
 */
export function removed(tables, name, isInline) {
  const inputs = asList(at(tables, ['blocks', name, 'inputs']));
  const heir = isInline && inputs.length === 1 ? toml(inputs[0]) : null;
  const cuts = blockNames(tables).flatMap((block) =>
    wiresOf(tables, block)
      .filter(({ from, path }) => from === name || at(tables, [...path, 'with']) === name)
      .reverse()
      .map(({ path, isData }) => ({ path, value: isData ? null : heir })),
  );
  return [...cuts, { path: ['blocks', name], value: null }];
}
