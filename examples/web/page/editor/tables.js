// Reading a flowgraph's tables, which may hold anything while it is being written.

/** @import { Table, Value } from '../engine/types.js' */
/** @typedef {{ from: string, path: string[], isData: boolean }} Wire One name in `inputs` or `data`. */

/** @type {(value: Value | undefined) => Table} */
export const asTable = (value) => (value && typeof value === 'object' && !Array.isArray(value) ? value : {});

/** @type {(value: Value | undefined) => Value[]} */
export const asList = (value) => (Array.isArray(value) ? value : []);

/**
 * @param {Value | undefined} value
 * @param {string[]} path
 * @returns {Value | undefined}
 */
export function at(value, [step, ...rest]) {
  if (step === undefined) return value;
  return value && typeof value === 'object' && Object.hasOwn(value, step)
    ? at(Reflect.get(value, step), rest)
    : undefined;
}

/** @type {(tables: Table) => string[]} */
export const blockNames = (tables) => Object.keys(asTable(tables.blocks));

/** @type {(tables: Table) => string[]} */
export const cellNames = (tables) => Object.keys(asTable(tables.cells));

/** @type {(tables: Table, block: string) => string} */
export function typeOf(tables, block) {
  const type = at(tables, ['blocks', block, 'type']);
  return typeof type === 'string' ? type.toLowerCase() : '';
}

/**
 * What a block reads.
 * @param {Table} tables
 * @param {string} block
 * @param {number} most Of each kind.
 * @returns {Wire[]}
 */
export function wiresOf(tables, block, most = Infinity) {
  /** @type {(key: string, name: (item: Value) => Value | undefined) => Wire[]} */
  const wires = (key, name) =>
    asList(at(tables, ['blocks', block, key]))
      .slice(0, most)
      .flatMap((item, index) => {
        const written = name(item);
        if (typeof written !== 'string') return [];
        const from = at(tables, ['blocks', written]) ? written : written.replace(/\.\d+$/, '');
        return [{ from, path: ['blocks', block, key, `${index}`], isData: key === 'data' }];
      });
  return [...wires('inputs', (item) => item), ...wires('data', (entry) => asTable(entry).input)];
}

/**
 * A value as TOML.
 * @param {Value} value
 * @returns {string}
 */
export function toml(value) {
  if (Array.isArray(value)) return `[${value.map(toml).join(', ')}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  const pairs = Object.entries(value).map(([key, item]) => `${/^[\w-]+$/.test(key) ? key : toml(key)} = ${toml(item)}`);
  return `{ ${pairs.join(', ')} }`;
}
