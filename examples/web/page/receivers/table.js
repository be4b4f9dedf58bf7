// A table of figures.

import { h } from '../app/dom.js';

/** @type {(headings: string[], rows: import('../app/dom.js').Child[][]) => HTMLElement} */
export const table = (headings, rows) =>
  h(
    'table',
    {},
    h('thead', {}, h('tr', {}, ...headings.map((heading) => h('th', { scope: 'col' }, heading)))),
    h('tbody', {}, ...rows.map((row) => h('tr', {}, ...row.map((cell) => h('td', {}, cell))))),
  );
