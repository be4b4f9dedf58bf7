// The flowgraph as text: a clear text area over a coloured copy, with errors at their line.

import { fill, find, h, prose } from '../app/dom.js';
import { replaceText } from '../app/flowgraph.js';
import { state, watch } from '../app/store.js';
import { highlighted } from './highlight.js';

const area = find('textarea', 'text');
const mark = find('div', 'error-line');
const MOST_NUMBERED_LINES = 20_000;
const MOST_WARNINGS = 20;

function followScroll() {
  find('div', 'text-copy').style.translate = `${-area.scrollLeft}px ${-area.scrollTop}px`;
  find('div', 'text-margin').style.translate = `0 ${-area.scrollTop}px`;
}

/** @param {number} line From 1. */
function reveal(line) {
  const height = Number.parseFloat(getComputedStyle(area).lineHeight);
  const top = (line - 1) * height - area.scrollTop;
  if (top < 0 || top > area.clientHeight - 3 * height) area.scrollTop += top - height;
}

/** @type {(index: number) => number} */
const lineAt = (index) => area.value.slice(0, index).split('\n').length;

function showText() {
  const before = area.value;
  if (before !== state.text) {
    const { scrollTop } = area;
    area.value = state.text;
    area.scrollTop = scrollTop;
    let same = 0;
    while (same < before.length && before[same] === area.value[same]) same++;
    reveal(lineAt(same));
  }
  fill(find('pre', 'text-colours'), highlighted(area.value));
  const lines = Math.min(lineAt(area.value.length), MOST_NUMBERED_LINES);
  find('pre', 'text-numbers').textContent = Array.from({ length: lines }, (_, line) => line + 1).join('\n');
}

function showProblems() {
  const { error, good } = state;
  const warnings = error ? [] : (good?.graph.warnings.slice(0, MOST_WARNINGS) ?? []);
  fill(find('div', 'problems'), [
    error && h('pre', { class: 'error' }, `error: ${error.message}`),
    ...warnings.map((warning) => h('p', { class: 'warning' }, 'warning: ', ...prose(warning))),
  ]);
  area.ariaInvalid = `${Boolean(error)}`;
  find('span', 'stale').hidden = !(error && good);
  mark.hidden = !error?.line;
  if (!error?.line) return;
  mark.style.setProperty('--line-number', `${error.line}`);
  mark.textContent = `${error.line}`;
  reveal(error.line);
}

function revealSelected() {
  const index = area.value.indexOf(`[${state.selected.join('.')}]`);
  if (document.activeElement !== area) reveal(lineAt(Math.max(index, 0)));
}

export function startText() {
  area.oninput = () => replaceText(area.value, 'typing');
  area.onscroll = followScroll;
  watch(['text'], showText);
  watch(['error', 'good'], showProblems);
  watch(['selected'], revealSelected);
}
