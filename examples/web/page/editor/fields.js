// One row of a form, for one key of the registry.

import { h } from '../app/dom.js';
import { edit } from '../app/flowgraph.js';
import { state } from '../app/store.js';
import { at, toml } from './tables.js';

/** @import { Key, Value } from '../engine/types.js' */
/** @typedef {{ element: HTMLElement, refresh(): void }} Field */
/** @typedef {{ inputs: (HTMLInputElement | HTMLSelectElement)[], show(value: Value | undefined): void }} Control */
/** @typedef {(key: Key, set: (value: string | null) => void) => Control} MakeControl */

/** A wider range is no use as a slider. */
const WIDEST_SLIDER = 5000;

/** @type {(key: Key) => string} */
function whenUnset(key) {
  if (key.default === null) return key.required ? 'required' : (key.unset?.replaceAll('`', '') ?? 'default');
  return typeof key.default === 'string' ? key.default : toml(key.default);
}

/**
 * A field that is being typed in is not overwritten.
 * @type {(input: HTMLInputElement, text: string) => void}
 */
function showIn(input, text) {
  if (document.activeElement !== input) input.value = text;
}

/** @type {MakeControl} */
function switchControl(key, set) {
  const input = h('input', { type: 'checkbox', role: 'switch' });
  input.onchange = () => set(`${input.checked}`);
  return {
    inputs: [input],
    show(value) {
      input.checked = (value ?? key.default) === true;
    },
  };
}

/** @type {MakeControl} */
function choiceControl(key, set) {
  const options = (key.choices ?? []).map((choice) => h('option', { value: toml(choice) }, `${choice}`));
  const unset = h('option', { value: '' }, key.default === null ? whenUnset(key) : `${whenUnset(key)} (default)`);
  const select = h('select', {}, unset, ...options);
  select.onchange = () => set(select.value || null);
  return {
    inputs: [select],
    show(value) {
      select.value = value === undefined ? '' : toml(value);
    },
  };
}

/** @type {MakeControl} */
function numberControl(key, set) {
  const [min, max] = key.range ?? [];
  const input = h('input', { type: 'number', step: 'any', min, max, placeholder: whenUnset(key) });
  input.oninput = () => input.validity.badInput || set(input.value ? `${input.valueAsNumber}` : null);
  const slider = h('input', { type: 'range', min, max, tabindex: -1, 'aria-hidden': 'true' });
  slider.oninput = () => {
    input.value = slider.value;
    set(slider.value);
  };
  const hasSlider = key.range && key.range[1] - key.range[0] <= WIDEST_SLIDER;
  input.classList.toggle('is-wordy', input.placeholder.length > 6);
  return {
    inputs: hasSlider ? [input, slider] : [input],
    show(value) {
      showIn(input, typeof value === 'number' ? `${value}` : '');
      if (!slider.matches(':active')) slider.value = `${value ?? key.default ?? min}`;
    },
  };
}

/** @type {MakeControl} */
function textControl(key, set) {
  const input = h('input', { type: 'text', spellcheck: 'false', autocapitalize: 'off', placeholder: whenUnset(key) });
  const isText = key.field === 'text';
  // Half a list is no TOML, so that waits for Enter.
  input[isText ? 'oninput' : 'onchange'] = () => set(input.value ? (isText ? toml(input.value) : input.value) : null);
  return {
    inputs: [input],
    show: (value) =>
      showIn(input, value === undefined ? '' : isText && typeof value === 'string' ? value : toml(value)),
  };
}

/** @type {Partial<Record<Key['field'], MakeControl>>} */
const CONTROLS = { switch: switchControl, choice: choiceControl, number: numberControl };

/**
 * @param {Key} key
 * @param {string[]} table The path of the table that it is in.
 * @returns {Field}
 */
export function field(key, table) {
  const path = [...table, key.name];
  const { inputs, show } = (CONTROLS[key.field] ?? textControl)(key, (value) => void edit([{ path, value }]));
  const element = h('label', { class: 'field' }, h('span', {}, key.name), h('span', {}, ...inputs));
  element.dataset.help = `${key.doc} Allowed: ${key.allowed}.${key.unset ? ` Left out: ${key.unset}.` : ''}`;
  inputs[0].setAttribute('aria-description', element.dataset.help);
  return {
    element,
    refresh() {
      const value = at(state.tables, path);
      show(value);
      element.classList.toggle('is-set', value !== undefined);
      inputs[0].ariaInvalid = `${path.every((step, index) => state.error?.path[index] === step)}`;
    },
  };
}
