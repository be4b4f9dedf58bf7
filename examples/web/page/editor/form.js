// The form of the selected table, made from the block registry.

import { choose } from '../app/chooser.js';
import { button, fill, find, h, prose } from '../app/dom.js';
import { edit } from '../app/flowgraph.js';
import { state, update, watch } from '../app/store.js';
import { toast } from '../app/toast.js';
import { appended, connected, isSink, removed, renamed, unset } from './changes.js';
import { field } from './fields.js';
import { editAndSelect } from './selection.js';
import { asList, asTable, at, blockNames, cellNames, toml, typeOf } from './tables.js';

/** @import { Catalogue, Key } from '../engine/types.js' */
/** @import { Field } from './fields.js' */
/** @typedef {{ title: string, kind: string, doc: string, keys: Key[] }} Subject */

const settings = find('section', 'settings');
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
  const cells = cellNames(state.tables);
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
    button(name, () => edit([unset([...path, `${index}`])]), {
      class: 'chip removable',
      'aria-label': `Disconnect ${name}`,
    }),
  );
  const others = blockNames(state.tables).filter((name) => name !== block && !names.includes(name));
  const choices = others
    .filter((name) => !isSink(typeOf(state.tables, name)))
    .map((name) => ({
      label: name,
      detail: typeOf(state.tables, name),
      act: () => edit(connected(state.tables, name, block)),
    }));
  const menu = button('connect…', () => choose(`Another input of ${block}`, [['', choices]]), { class: 'chip quiet' });
  return h('div', { class: 'field is-set' }, h('span', {}, 'inputs'), h('span', { class: 'chips' }, ...chips, menu));
}

/** @type {(key: Key, table: string[]) => HTMLElement} */
function entriesRow(key, table) {
  const path = [...table, key.name];
  const entries = asList(at(state.tables, path)).slice(0, MOST_ENTRIES);
  const groups = entries.map((_, index) => {
    const entry = [...path, `${index}`];
    const remove = button('Remove', () => edit([unset(entry)]), { class: 'quiet' });
    const rows = (key.entry ?? []).map((inner) => row(inner, entry));
    return h('fieldset', {}, h('legend', {}, `${key.name}[${index}]`, remove), ...rows);
  });
  const input = blockNames(state.tables).find((name) => typeOf(state.tables, name) === 'qam_source') ?? '';
  /** @type {import('../engine/types.js').Table} */
  const blank = key.entry?.some(({ name }) => name === 'input') ? { input } : {};
  const add = button(`Add an entry to ${key.name}`, () => edit([appended(state.tables, path, blank)]));
  return h('div', { class: 'entries' }, ...groups, add);
}

/** @type {(key: Key, table: string[]) => HTMLElement} */
function row(key, table) {
  if (key.name === 'inputs') return inputsRow(table[1]);
  if (key.field === 'entries') return entriesRow(key, table);
  fields.push(field(key, table));
  return fields[fields.length - 1].element;
}

/**
 * The keys of the table that are not among `keys`, so that they can be removed.
 * @param {Key[]} keys
 */
function strayRows(keys) {
  const table = asTable(at(state.tables, state.selected));
  const known = [...keys.map(({ name }) => name), 'type', 'blocks', 'cells', 'cell', 'changes'];
  const strays = Object.keys(table).filter((name) => !known.includes(name));
  return strays.slice(0, MOST_ENTRIES).map((name) => {
    const remove = () => edit([unset([...state.selected, name])]);
    const chip = button(toml(table[name]), remove, { class: 'chip removable', 'aria-label': `Remove the key ${name}` });
    return h('div', { class: 'field is-set is-stray' }, h('span', {}, name), h('span', {}, chip));
  });
}

/** @param {string[]} path */
function nameField(path) {
  const [group, old] = path;
  const input = h('input', {
    value: old,
    'aria-label': 'Name',
    title: 'Rename',
    spellcheck: 'false',
    autocapitalize: 'off',
  });
  input.onchange = () => {
    const name = input.value.trim();
    if (name && !at(state.tables, [group, name]))
      return editAndSelect(renamed(state.tables, path, name), [group, name]);
    if (name && name !== old) toast(new Error(`The name “${name}” is taken.`));
    input.value = old;
  };
  return input;
}

/** @param {Subject} subject */
function build({ title, kind, doc, keys }) {
  const { selected } = state;
  const hadFocus = form.contains(document.activeElement);
  const label = `Remove the ${selected[0] === 'blocks' ? 'block' : 'cell'} ${title}`;
  const remove = button('Remove', () => edit(removed(state.tables, selected)), { class: 'quiet', 'aria-label': label });
  const isNamed = selected.length === 2;
  fields = [];
  fill(find('div', 'form-title'), [
    isNamed ? nameField(selected) : h('strong', {}, title),
    h('span', {}, kind),
    isNamed && remove,
  ]);
  const rows = keys.filter((key) => key.name !== 'version').map((key) => row(key, selected));
  fill(form, [...strayRows(keys), ...rows]);
  form.dataset.help = doc;
  fill(help, prose(doc));
  if (hadFocus) form.focus();
}

/** @param {Catalogue} catalogue */
export function startForm(catalogue) {
  let builtFor = '';
  watch(['tables', 'isToml', 'selected', 'error'], () => {
    const { tables, selected, isToml } = state;
    // The tables are those of an older text then.
    settings.classList.toggle('is-locked', !isToml);
    for (const part of [form, find('div', 'form-title')]) part.inert = !isToml;
    // A flowgraph that has just been opened has no tables yet.
    if (!state.good && !state.error) return;
    const cells = cellNames(tables);
    const isGone =
      selected.length === 2 ? !at(tables, selected) : selected[0] === 'cell' && cells.length && !tables.cell;
    if (isGone) return update({ selected: cells.length > 0 ? ['cells', cells[0]] : ['cell'] });
    // A form is built again only if its rows change, so that a field keeps the focus while it is in use.
    const [shown, table] = [subject(catalogue), asTable(at(tables, selected))];
    const lists = shown.keys.map(({ name, field }) => field === 'entries' && asList(table[name]).length);
    const strays = strayRows(shown.keys).map(({ textContent }) => textContent);
    const shape = JSON.stringify([
      state.openings,
      selected,
      table.type,
      table.inputs,
      lists,
      strays,
      blockNames(tables),
      cells,
    ]);
    if (shape !== builtFor) build(shown);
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
