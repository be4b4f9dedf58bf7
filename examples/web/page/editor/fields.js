// One row of a form, for one key of the registry.

import { h, prose } from '../app/dom.js';
import { Gesture } from '../app/flowgraph.js';
import { clamp } from '../app/numbers.js';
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

/** @type {(value: Value | undefined) => string} */
const plain = (value) => (value === undefined ? '' : typeof value === 'string' ? value : toml(value));

/** @type {(key: Key) => HTMLInputElement} */
const textInput = (key) =>
  h('input', { type: 'text', spellcheck: 'false', autocapitalize: 'off', placeholder: whenUnset(key) });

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
  // For a value of the text that is none of the choices.
  const other = h('option', { disabled: true });
  const select = h('select', {}, unset, ...options);
  select.onchange = () => set(select.value || null);
  return {
    inputs: [select],
    show(value) {
      other.remove();
      other.textContent = plain(value);
      const known = options.find(({ textContent }) => textContent?.toLowerCase() === plain(value).toLowerCase());
      (value === undefined ? unset : (known ?? select.appendChild(other))).selected = true;
    },
  };
}

/**
 * It is a text field, since a number field rounds large seeds and turns with the wheel.
 * @type {MakeControl}
 */
function numberControl(key, set) {
  const [min, max] = key.range ?? [-Infinity, Infinity];
  const input = textInput(key);
  input.classList.add('is-number');
  input.classList.toggle('is-wordy', input.placeholder.length > 6);
  input.inputMode = min >= 0 ? 'decimal' : 'text';
  function take() {
    const typed = input.value.trim().replace('−', '-');
    const number = /^[+-]?\d+$/.test(typed) ? BigInt(typed) : Number(typed);
    set(typed === '' ? null : Number.isNaN(number) ? typed : `${number}`);
  }
  input.oninput = take;
  input.onkeydown = (event) => {
    const step = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    const number = Number(input.value || (key.default ?? Math.max(min, 0)));
    if (!step || !(Math.abs(number) < 1e12)) return;
    event.preventDefault();
    input.value = `${Number(clamp(number + step, min, max).toPrecision(15))}`;
    take();
  };
  const slider = h('input', { type: 'range', min, max, tabindex: -1, 'aria-hidden': 'true' });
  slider.oninput = () => {
    input.value = slider.value;
    take();
  };
  input.addEventListener('input', () => Object.assign(slider, { value: input.value || key.default }));
  return {
    inputs: max - min <= WIDEST_SLIDER ? [input, slider] : [input],
    show(value) {
      input.value = plain(value);
      slider.value = `${value ?? key.default ?? min}`;
    },
  };
}

/**
 * What is typed as TOML, with the brackets and the quotes that are plainly meant.
 * @type {(key: Key, typed: string) => string}
 */
function asToml({ field }, typed) {
  if (field === 'text' || (field === 'flag' && /^[01]+$/.test(typed))) return toml(typed);
  const quoted = (/** @type {string} */ word) => (/^(?!true$|false$)[a-z]\w*$/i.test(word) ? toml(word) : word);
  if (field !== 'list' || typed.startsWith('[')) return quoted(typed);
  return `[${
    /["'{]/.test(typed)
      ? typed
      : typed
          .split(/[\s,]+/)
          .filter(Boolean)
          .map(quoted)
          .join(', ')
  }]`;
}

/** @type {MakeControl} */
function textControl(key, set) {
  const input = textInput(key);
  input.oninput = () => {
    const typed = key.field === 'text' ? input.value : input.value.trim();
    set(typed ? asToml(key, typed) : null);
  };
  return {
    inputs: [input],
    show(value) {
      input.value = plain(value);
    },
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
  const isStepwise = key.field === 'switch' || key.field === 'choice';
  const refusal = h('small', { class: 'refusal', role: 'status' });
  let gesture = new Gesture();
  /** The flowgraph's value when what stands in the field was refused. */
  let refusedAt = '';

  /** @param {string | null} value */
  async function set(value) {
    if (isStepwise) gesture = new Gesture();
    try {
      await gesture.edit([{ path, value }]);
      refusal.replaceChildren();
    } catch {
      refusedAt = plain(at(state.tables, path));
      refusal.replaceChildren(...prose(`Not taken. Allowed: ${key.allowed}.`));
    }
    mark();
  }

  function mark() {
    const isBlamed = path.every((step, index) => state.error?.path[index] === step);
    inputs[0].setAttribute('aria-invalid', `${isBlamed || refusal.hasChildNodes()}`);
  }

  const { inputs, show } = (CONTROLS[key.field] ?? textControl)(key, (value) => void set(value));
  const element = h('label', { class: 'field' }, h('span', {}, key.name), h('span', {}, ...inputs), refusal);
  element.dataset.help = `${key.doc} Allowed: ${key.allowed}.${key.unset ? ` Left out: ${key.unset}.` : ''}`;
  inputs[0].setAttribute('aria-description', element.dataset.help);
  // A gesture ends when the field is left or confirmed, or its slider is let go.
  for (const name of ['change', 'focusout']) {
    element.addEventListener(name, () => {
      if (!isStepwise) gesture = new Gesture();
    });
  }
  return {
    element,
    refresh() {
      const value = at(state.tables, path);
      // What is being typed is not overwritten, nor what was refused, until the key changes in another way.
      if (!gesture.isCurrent && plain(value) !== refusedAt) refusal.replaceChildren();
      if (isStepwise || !(gesture.isCurrent || refusal.hasChildNodes())) show(value);
      element.classList.toggle('is-set', value !== undefined);
      mark();
    },
  };
}
