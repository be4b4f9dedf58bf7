// The tabs above the pictures.

const tabs = /** @type {HTMLButtonElement[]} */ ([...document.querySelectorAll('[role=tab]')]);

/** @param {string} id That of the tab's panel. */
export function showTab(id) {
  for (const tab of tabs) {
    const panel = tab.getAttribute('aria-controls') ?? '';
    tab.ariaSelected = `${panel === id}`;
    tab.tabIndex = panel === id ? 0 : -1;
    document.getElementById(panel)?.toggleAttribute('hidden', panel !== id);
  }
  dispatchEvent(new Event('tabshow'));
}

export function startTabs() {
  for (const [index, tab] of tabs.entries()) {
    tab.onclick = () => showTab(tab.getAttribute('aria-controls') ?? '');
    tab.onkeydown = ({ key }) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
      const next = step && tabs.at((index + step) % tabs.length);
      if (!next) return;
      next.focus();
      next.click();
    };
  }
}
