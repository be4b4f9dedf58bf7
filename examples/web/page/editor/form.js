// The form of the selected table, made from the block registry.

import { button, fill, find, h, prose } from '../app/dom.js';
import { edit } from '../app/flowgraph.js';
import { state, update, watch } from '../app/store.js';
import { appended, connected, removed } from './changes.js';
import { field } from './fields.js';
import { asList, asTable, at, blockNames, typeOf } from './tables.js';

/** @import { Catalogue, Key } from '../engine/types.js' */
/** @import { Field } from './fields.js' */
/** @typedef {{ title: string, kind: string, doc: string, keys: Key[] }} Subject */

const form = find('div', 'form');
const help = find('p', 'form-help');
const MOST_ENTRIES = 64;

/** @type {Field[]} */
let fields = [];

/** @type {(catalogue: Catalogue) => Subject} */
function subject({ header, cell, types }) {
  const [group, name] = state.selected;
  if (group === undefined)
    return { title: 'run', kind: '', doc: 'When the run starts, and how long it is.', keys: header };
  if (group !== 'blocks') {
    return { title: name ?? 'cell', kind: name ? 'cell' : '', doc: 'What all signals of a cell share.', keys: cell };
  }
  const type = types.find((type) => type.name === typeOf(state.tables, name));
  const cells = Object.keys(asTable(state.tables.cells));
  const keys = (type?.keys ?? []).flatMap((key) => {
    if (key.name !== 'cell') return [key];
    return cells.length > 0 ? [{ ...key, field: /** @type {const} */ ('choice'), choices: cells }] : [];
  });
  const clause = type?.clause ? ` · TS 36.211 ${type.clause}` : '';
  return { title: name, kind: `${type?.name ?? 'unknown type'}${clause}`, doc: type?.doc.split('\n')[0] ?? '', keys };
}

/** @param {string} block */
function inputsRow(block) {
  const path = ['blocks', block, 'inputs'];
  const names = asList(at(state.tables, path)).map(String);
  const chips = names.slice(0, MOST_ENTRIES).map((name, index) =>
    button(name, () => edit([{ path: [...path, `${index}`], value: null }]), {
      class: 'chip removable',
      'aria-label': `Disconnect ${name}`,
    }),
  );
  const others = blockNames(state.tables).filter((name) => name !== block && !names.includes(name));
  const menu = h('select', { 'aria-label': 'Connect a block', class: 'chip' }, h('option', {}, 'connect…'));
  for (const name of others) menu.append(h('option', {}, name));
  menu.onchange = () => edit(connected(state.tables, others[menu.selectedIndex - 1], block));
  return h('div', { class: 'field is-set' }, h('span', {}, 'inputs'), h('span', { class: 'chips' }, ...chips, menu));
}

/** @type {(key: Key, table: string[]) => HTMLElement} */
function entriesRow(key, table) {
  const path = [...table, key.name];
  const entries = asList(at(state.tables, path)).slice(0, MOST_ENTRIES);
  const groups = entries.map((_, index) => {
    const entry = [...path, `${index}`];
    const remove = button('Remove', () => edit([{ path: entry, value: null }]), { class: 'quiet' });
    const rows = (key.entry ?? []).map((inner) => row(inner, entry));
    return h('fieldset', {}, h('legend', {}, `${key.name}[${index}]`, remove), ...rows);
  });
  const input = blockNames(state.tables).find((name) => typeOf(state.tables, name) === 'qam_source') ?? '';
  const add = button(`Add an entry to ${key.name}`, () => edit([appended(state.tables, path, { input })]));
  return h('div', { class: 'entries' }, ...groups, add);
}

/** @type {(key: Key, table: string[]) => HTMLElement} */
function row(key, table) {
  if (key.name === 'inputs') return inputsRow(table[1]);
  if (key.field === 'entries') return entriesRow(key, table);
  fields.push(field(key, table));
  return fields[fields.length - 1].element;
}

/** @param {Subject} subject */
function build({ title, kind, doc, keys }) {
  const [group, name] = state.selected;
  const hadFocus = form.contains(document.activeElement);
  const isInline = !/_(mapper|modulator)$/.test(typeOf(state.tables, name));
  const remove = () => edit(removed(state.tables, name, isInline));
  fields = [];
  fill(find('div', 'form-title'), [
    h('strong', {}, title),
    h('span', {}, kind),
    group === 'blocks' && button('Remove', remove, { class: 'quiet', 'aria-label': `Remove the block ${name}` }),
  ]);
  fill(
    form,
    keys.filter((key) => key.name !== 'version').map((key) => row(key, state.selected)),
  );
  form.dataset.help = doc;
  fill(help, prose(doc));
  if (hadFocus) form.focus();
}

/** @param {Catalogue} catalogue */
export function startForm(catalogue) {
  let builtFor = '';
  watch(['tables', 'selected', 'error'], () => {
    const { tables, selected } = state;
    const cells = Object.keys(asTable(tables.cells));
    const isGone =
      selected.length === 2 ? !at(tables, selected) : selected[0] === 'cell' && cells.length && !tables.cell;
    if (isGone) return update({ selected: cells.length > 0 ? ['cells', cells[0]] : ['cell'] });
    // A form is built again only if its rows change, so that a field keeps the focus while it is in use.
    const { type, inputs, data } = asTable(at(tables, selected));
    const shape = JSON.stringify([selected, type, inputs, asList(data).length, blockNames(tables), cells]);
    if (shape !== builtFor) build(subject(catalogue));
    builtFor = shape;
    for (const { refresh } of fields) refresh();
  });
  watch(['selected'], () => form.scrollTo(0, 0));
  /** @param {EventTarget | null} target */
  const explain = (target) => {
    const source = target instanceof Element && form.contains(target) ? target.closest('[data-help]') : form;
    fill(help, prose(source?.getAttribute('data-help') ?? ''));
  };
  form.onpointerover = ({ target }) => explain(target);
  form.onpointerleave = () => explain(document.activeElement);
  form.addEventListener('focusin', ({ target }) => explain(target));
}
