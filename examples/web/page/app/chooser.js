// A list to choose from. Unlike a menu, it does nothing until a choice is made.

import { button, fill, find, h, prose } from './dom.js';

/** @typedef {{ label: string, detail?: string, act(): void, forget?(): void }} Choice */

const dialog = find('dialog', 'chooser');
const filter = find('input', 'chooser-filter');
const list = find('div', 'choices');

/** @param {Choice} choice */
function row({ label, detail = '', act, forget }) {
  const main = button('', () => {
    dialog.close();
    act();
  });
  fill(main, [h('b', {}, label), h('span', {}, ...prose(detail))]).className = 'choice';
  const item = h('li', { class: !detail && 'is-brief' }, main);
  const remove = () => {
    if (!confirm(`Forget ${label}? This cannot be undone.`)) return;
    forget?.();
    item.remove();
  };
  if (forget) item.append(button('Forget', remove, { class: 'quiet', 'aria-label': `Forget ${label}` }));
  return item;
}

const shownChoices = () => /** @type {HTMLElement[]} */ ([...list.querySelectorAll('li:not([hidden]) > .choice')]);

function narrow() {
  const words = filter.value.toLowerCase().split(' ');
  for (const item of list.querySelectorAll('li')) {
    item.hidden = !words.every((word) => item.textContent?.toLowerCase().includes(word));
  }
  for (const group of list.querySelectorAll('section')) group.hidden = !group.querySelector('li:not([hidden])');
}

/**
 * @param {string} title
 * @param {[string, Choice[]][]} groups Each with its heading.
 */
export function choose(title, groups) {
  find('h2', 'chooser-heading').textContent = title;
  fill(
    list,
    groups.map(([heading, all]) => h('section', {}, heading && h('h3', {}, heading), h('ul', {}, ...all.map(row)))),
  );
  filter.value = '';
  narrow();
  dialog.showModal();
  list.scrollTop = 0;
  // On a phone, the keyboard would hide the list.
  if (matchMedia('(pointer: fine)').matches) filter.focus();
}

export function startChooser() {
  filter.oninput = narrow;
  dialog.onclick = ({ target }) => target === dialog && dialog.close();
  dialog.onkeydown = (event) => {
    const choices = shownChoices();
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) (choices[choices.indexOf(/** @type {HTMLElement} */ (event.target)) + step] ?? filter).focus();
    else if (event.key === 'Enter' && event.target === filter) {
      (choices.find((choice) => choice.firstChild?.textContent === filter.value) ?? choices[0])?.click();
    } else return;
    event.preventDefault();
  };
}
