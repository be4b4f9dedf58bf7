// The tabs above the pictures.

import { state, update, watch } from './store.js';

const tabs = /** @type {HTMLButtonElement[]} */ ([...document.querySelectorAll('[role=tab]')]);

/** @type {(tab: HTMLElement) => string} */
const panelOf = (tab) => tab.getAttribute('aria-controls') ?? '';

export function startTabs() {
  watch(['tab'], () => {
    for (const tab of tabs) {
      const isChosen = panelOf(tab) === state.tab;
      tab.setAttribute('aria-selected', `${isChosen}`);
      tab.tabIndex = isChosen ? 0 : -1;
      document.getElementById(panelOf(tab))?.toggleAttribute('hidden', !isChosen);
    }
  });
  for (const [index, tab] of tabs.entries()) {
    tab.onclick = () => update({ tab: panelOf(tab) });
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const next = step && tabs.at((index + step) % tabs.length);
      if (!next) return;
      next.focus();
      next.click();
    };
  }
}
