// Where the flowgraph comes from: the menu of shipped ones, a link or a file. The address always leads back to it.

import { find, offer } from './dom.js';
import { replaceText } from './flowgraph.js';
import { packed, unpacked } from './link.js';
import { state, update, watch } from './store.js';
import { toast } from './toast.js';

/** @import { Catalogue } from '../engine/types.js' */

const FIRST = 'lte_m';
const picker = find('select', 'picker');

/** The stem of downloaded files. */
export let flowgraphName = 'flowgraph';

/**
 * Shows another flowgraph from its start.
 * @param {string} text
 * @param {string} name
 */
export function open(text, name) {
  flowgraphName = name;
  dispatchEvent(new Event('flowgraphopen'));
  update({ port: null, highlight: null });
  replaceText(text);
}

/** @type {Catalogue['flowgraphs']} */
let shipped = [];

const unchanged = () => shipped.find(({ text }) => text === state.text);
export const isShipped = () => Boolean(unchanged());

/**
 * The browser's Back button returns to what was there before.
 * @param {string} name
 */
export function openShipped(name) {
  const example = shipped.find((entry) => entry.name === name);
  if (!example) return;
  history.pushState(null, '', `#example=${name}`);
  open(example.text, name);
}

/** @param {Catalogue} catalogue */
export async function startLibrary({ flowgraphs }) {
  shipped = flowgraphs;
  const address = async () => {
    const example = unchanged()?.name;
    return example ? `#example=${example}` : `#flowgraph=${await packed(state.text)}`;
  };

  async function follow() {
    const fields = new URLSearchParams(location.hash.slice(1));
    const [link, name] = [fields.get('flowgraph'), fields.get('example')];
    try {
      if (link !== null) return open(await unpacked(link), 'flowgraph');
    } catch (error) {
      toast(error);
    }
    const named = shipped.find((entry) => entry.name === name);
    if (name !== null && !named) toast(new Error(`No shipped flowgraph is called “${name.slice(0, 80)}”.`));
    const example = named ?? shipped.find((entry) => entry.name === FIRST) ?? shipped[0];
    if (named || !state.text) open(example.text, example.name);
  }

  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  watch(['text'], () => {
    const example = unchanged()?.name;
    /** @type {[string, string][]} */
    const own = example ? [] : [['', `${flowgraphName} (edited)`]];
    offer(picker, [...own, ...shipped.map(({ name }) => /** @type {[string, string]} */ ([name, name]))]);
    picker.value = example ?? '';
    find('p', 'purpose').textContent = /^#+ *(.{0,300})/.exec(state.text)?.[1] ?? '';
    // Browsers refuse to change the address many times a second.
    clearTimeout(timer);
    const before = location.hash;
    timer = setTimeout(async () => {
      const [text, hash] = [state.text, await address()];
      if (text === state.text && before === location.hash) history.replaceState(null, '', hash);
    }, 250);
  });

  picker.onchange = () => openShipped(picker.value);
  find('button', 'share').onclick = async () => {
    history.replaceState(null, '', await address());
    try {
      await navigator.clipboard.writeText(location.href);
      toast('The link is on the clipboard.');
    } catch {
      toast('The link is in the address bar.');
    }
  };
  addEventListener('hashchange', follow);
  await follow();
}
