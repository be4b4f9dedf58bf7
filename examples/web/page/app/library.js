// Which flowgraph is open. Each has an entry in the browser's history, whose address leads back to it and to its view.

import { showText } from '../editor/text.js';
import { find } from './dom.js';
import { draft, keep, newId } from './drafts.js';
import { packed, unpacked } from './link.js';
import { state, update, watch } from './store.js';
import { toast } from './toast.js';
import { FIRST_VIEW, readView, VIEW_KEYS, writeView } from './view.js';

/** @import { Catalogue } from '../engine/types.js' */
/** @import { Draft } from './drafts.js' */
/** @import { View } from './view.js' */

/**
 * @typedef {object} Opened
 * @property {string} id That of its draft.
 * @property {string} name
 * @property {string} text
 * @property {string | null} origin The text before any edit, if that is known.
 */

const FIRST = 'lte_m';
/** Safari allows a hundred changes of the address in ten seconds. */
const ADDRESS_MS = 250;

/** @type {Catalogue['flowgraphs']} */
let shipped = [];
/** @type {Map<string, Opened>} */
const opened = new Map();
/** @type {Opened} */
let current = { id: '', name: 'flowgraph', text: '', origin: '' };

const example = () => shipped.find(({ text }) => text === current.text);
const isEdited = () => current.text !== current.origin && !example();

/** The stem of downloaded files. */
export const flowgraphName = () => example()?.name ?? current.name;

function showName() {
  find('button', 'picker').textContent = `${flowgraphName()}${isEdited() ? ' (edited)' : ''}`;
  find('p', 'purpose').textContent = /^#+ *(.{0,300})/.exec(current.text)?.[1] ?? '';
}

/** @type {(flowgraph: Opened, view: View) => void} */
function show(flowgraph, view) {
  current = flowgraph;
  opened.set(current.id, current);
  history.replaceState({ id: current.id }, '');
  const cleared = { good: null, error: null, excerpt: null, timeline: null, measured: null, highlight: null };
  update({ ...view, ...cleared, play: 'stopped', openings: state.openings + 1, text: showText(current, current.text) });
  showName();
}

/** @type {(text: string, name: string) => Opened} */
function fresh(text, name) {
  // The editor knows one kind of line end.
  const plain = text.replace(/\r\n?/g, '\n');
  return { id: newId(), name, text: plain, origin: plain };
}

/** @type {(draft: Draft) => Opened} */
function resumed({ id, name, text, isEdited }) {
  const known = opened.get(id);
  return known?.text === text ? known : { id, name, text, origin: isEdited ? null : text };
}

/** @type {(flowgraph: Opened, view?: Partial<View>) => void} */
function visit(flowgraph, view) {
  history.pushState(null, '', location.hash);
  show(flowgraph, { ...FIRST_VIEW, tab: state.tab === 'scan' ? 'signal' : state.tab, ...view });
}

/**
 * The browser's Back button returns to what was there before.
 * @type {(text: string, name: string, view?: Partial<View>) => void}
 */
export const open = (text, name, view) => visit(fresh(text, name), view);

/** @type {(draft: Draft) => void} */
export const openDraft = (draft) => visit(resumed(draft));

/** @param {string} name */
export function openShipped(name) {
  const entry = shipped.find((entry) => entry.name === name);
  if (entry) open(entry.text, name);
}

function save() {
  if (state.text === current.text) return;
  // Another tab has changed this draft, so each goes on with its own.
  const stored = draft(current.id);
  if (stored && stored.text !== current.text) {
    current.id = newId();
    opened.set(current.id, current);
    history.replaceState({ id: current.id }, '');
  }
  current.text = state.text;
  keep({ ...current, isEdited: isEdited() });
  showName();
}

/** Writes the address, and gives it. */
async function writeAddress() {
  const [{ text, name }, entry] = [current, history.state?.id];
  const named = example()?.name;
  const own = named ? `#example=${named}` : `#flowgraph=${await packed(text)}&name=${encodeURIComponent(name)}`;
  const hash = own + writeView(state);
  if (text === current.text && entry === current.id && entry === history.state?.id) {
    history.replaceState(history.state, '', hash);
  }
  return new URL(hash, location.href).href;
}

/** Keeps the address up to date: at once after a quiet spell, and otherwise at the end of one. */
function addressWriter() {
  let [isResting, isDue] = [false, false];
  return function request() {
    isDue = true;
    if (isResting) return;
    [isResting, isDue] = [true, false];
    void writeAddress();
    setTimeout(() => {
      isResting = false;
      if (isDue) request();
    }, ADDRESS_MS);
  };
}

async function follow() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [link, name, view, id] = [fields.get('flowgraph'), fields.get('example'), readView(fields), history.state?.id];
  const stored = draft(id);
  const known = opened.get(id) ?? (stored && resumed(stored));
  if (known) return show(known, view);
  try {
    if (link !== null) return show(fresh(await unpacked(link), fields.get('name')?.slice(0, 80) || 'flowgraph'), view);
  } catch (error) {
    toast(error);
  }
  const named = shipped.find((entry) => entry.name === name);
  if (name !== null && !named) toast(new Error(`No shipped flowgraph is called “${name.slice(0, 80)}”.`));
  const entry = named ?? shipped.find((entry) => entry.name === FIRST) ?? shipped[0];
  show(named || !current.id ? fresh(entry.text, entry.name) : current, view);
}

async function share() {
  const link = writeAddress();
  try {
    // Safari lets only the click itself write, so the clipboard is given a promise.
    const text = link.then((link) => new Blob([link], { type: 'text/plain' }));
    if (globalThis.ClipboardItem) await navigator.clipboard.write([new ClipboardItem({ 'text/plain': text })]);
    else await navigator.clipboard.writeText(await link);
    toast('The link is on the clipboard.');
  } catch {
    await link;
    toast('The link is in the address bar.');
  }
}

/** @param {Catalogue} catalogue */
export async function startLibrary({ flowgraphs }) {
  shipped = flowgraphs;
  watch(['text'], save);
  watch(['text', 'openings', ...VIEW_KEYS], addressWriter());
  find('button', 'share').onclick = share;
  addEventListener('popstate', follow);
  await follow();
}
