// Light and dark. It follows the system until the button is pressed.

import { find } from './dom.js';
import { state, update } from './store.js';

/** @type {Map<string, string>} */
const known = new Map();

/**
 * One of the style sheet's colours, for a canvas.
 * @param {'surface' | 'ink' | 'muted' | 'line' | 'accent' | 'accent-soft' | 'well' | 'warm' | 'bad' | 'bad-soft'} name
 */
export function tone(name) {
  const colour = known.get(name) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  known.set(name, colour);
  return colour;
}

/** @param {boolean} isDark */
function choose(isDark) {
  document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
  known.clear();
  update({ isDark });
}

export function startTheme() {
  const system = matchMedia('(prefers-color-scheme: dark)');
  system.onchange = () => choose(system.matches);
  find('button', 'theme').onclick = () => choose(!state.isDark);
  choose(system.matches);
}
