// Completing keys and values from the block registry. The text is rarely valid just then, so it is read by its lines.

import { state } from '../app/store.js';
import { asTable, blockNames } from './tables.js';

/** @import { Completion, CompletionContext, CompletionResult } from '@codemirror/autocomplete' */
/** @import { Catalogue, Key } from '../engine/types.js' */

/** @type {Pick<Key, 'name' | 'doc' | 'allowed'>} */
const TYPE = { name: 'type', doc: 'What kind of block it is.', allowed: 'a block type' };
const NAMES_A_BLOCK = ['inputs', 'input', 'with', 'source', 'block'];

/**
 * The names that lead to the table in which `before` ends, and the `type` that stands there.
 * @type {(before: string, after: string) => { path: string[], type?: string }}
 */
function tableAt(before, after) {
  const header = [...before.matchAll(/^\s*\[\[?([\w. "-]+)\]\]?\s*(#.*)?$/gm)].at(-1);
  const path = header?.[1].split('.').map((name) => name.trim()) ?? [];
  const section = before.slice(header?.index ?? 0);
  /** @type {string[][]} For each brace that is open, the key whose value it is. */
  const open = [];
  let key = '';
  for (const [token, name] of section.matchAll(/"[^"\n]*"|#.*|([\w.-]+)\s*=|[{}]/g)) {
    if (name) key = name;
    else if (token === '{') open.push(key.split('.'));
    else if (token === '}') key = open.pop()?.join('.') ?? '';
  }
  const isOnOneLine = path.length < 2;
  const own = isOnOneLine
    ? section.slice(section.lastIndexOf('\n') + 1) + after.split('\n', 1)[0]
    : section + after.split(/^\s*\[/m, 1)[0];
  const type = /\btype\s*=\s*["'](\w+)/.exec(own)?.[1] ?? asTable(asTable(state.tables.blocks)[path[1]]).type;
  return { path: [...path, ...open.flat()], type: type ? `${type}` : undefined };
}

/** @type {(catalogue: Catalogue, table: ReturnType<typeof tableAt>) => (typeof TYPE & Partial<Key>)[]} */
function keysOf({ header, cell, types }, { path: [group, name, inner], type }) {
  if (group === undefined) return header;
  if (group === 'cell' || (group === 'cells' && name)) return cell;
  if (group !== 'blocks' || !name) return [];
  const keys = types.find((known) => known.name === type)?.keys ?? [];
  return inner ? (keys.find((key) => key.name === inner)?.entry ?? []) : [TYPE, ...keys];
}

/** @type {(catalogue: Catalogue, name: string, key?: Partial<Key>) => { value: string | number | boolean, info?: string }[]} */
function valuesOf({ types }, name, key) {
  if (name === 'type') return types.map(({ name, doc }) => ({ value: name, info: doc.split('\n')[0] }));
  const cells = name === 'cell' ? Object.keys(asTable(state.tables.cells)) : [];
  const own = key?.field === 'switch' ? [true, false] : (key?.choices ?? cells);
  return (NAMES_A_BLOCK.includes(name) ? blockNames(state.tables) : own).map((value) => ({ value }));
}

/** @type {(catalogue: Catalogue, context: CompletionContext) => CompletionResult | null} */
export function complete(catalogue, { state: { doc }, pos, explicit }) {
  const [before, after] = [doc.sliceString(0, pos), doc.sliceString(pos)];
  const line = before.slice(doc.lineAt(pos).from);
  if (line.replace(/"[^"]*"/g, '').includes('#')) return null;
  const keys = keysOf(catalogue, tableAt(before, after));

  const [, name, quote, typed] = /(\w+)\s*=\s*(?:\[(?:\s*"[^"]*"\s*,)*\s*)?("?)([\w./-]*)$/.exec(line) ?? [];
  if (name) {
    // A number is not completed unasked, since Enter would then turn 1 into 16.
    if (!explicit && !quote && !/^[a-z]/i.test(typed)) return null;
    const key = keys.find((key) => key.name === name);
    /** @type {Completion[]} */
    const options = valuesOf(catalogue, name, key).map(({ value, info }) => {
      const [open, close] = typeof value !== 'string' ? ['', ''] : [quote ? '' : '"', after[0] === '"' ? '' : '"'];
      return { label: `${value}`, apply: `${open}${value}${close}`, info };
    });
    return { from: pos - typed.length, options };
  }
  const word = /(?:^|[{,])\s*(\w*)$/.exec(line)?.[1];
  if (word === undefined || !(word || explicit)) return null;
  const options = keys.map(({ name, doc, allowed }) => ({
    label: name,
    apply: /^\w*\s*=/.test(after.split('\n', 1)[0]) ? name : `${name} = `,
    info: `${doc} Allowed: ${allowed}.`.replaceAll('`', ''),
  }));
  return { from: pos - word.length, options };
}
