// A message that goes by itself.

import { find } from './dom.js';

/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

/** @param {unknown} message */
export function toast(message) {
  const element = find('div', 'toast');
  element.textContent = message instanceof Error ? message.message : `${message}`;
  clearTimeout(timer);
  timer = setTimeout(() => element.replaceChildren(), message instanceof Error ? 10_000 : 3000);
}
