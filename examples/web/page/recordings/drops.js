// Files that are dropped on the page or chosen: flowgraphs are opened, and recordings paired by name and measured.

import { find } from '../app/dom.js';
import { open } from '../app/library.js';
import { state, update } from '../app/store.js';
import { toast } from '../app/toast.js';
import { at, blockNames, typeOf } from '../editor/tables.js';
import { Engine } from '../engine/engine.js';
import { showRecordings } from './panel.js';

/** @import { Identity } from '../engine/types.js' */

const engine = new Engine(() => state.files);
const MOST_FILES = 200;

/** @type {(name: string) => string} */
const stem = (name) => name.replace(/\.[^.]*$/, '');

/** The names of the files that the open flowgraph reads. */
const wantedNames = () =>
  blockNames(state.tables)
    .filter((block) => typeOf(state.tables, block) === 'file_source')
    .map((block) => `${at(state.tables, ['blocks', block, 'path'])}`.replace(/.*[/\\]/, ''));

/**
 * The recordings that these names belong to. The files of a pair may come one after the other.
 * @type {(names: string[]) => Promise<{ recordings: Identity[], leftOut: string[] }>}
 */
async function sorted(names) {
  const all = await engine.call(
    'identify',
    state.files.map(({ name }) => name),
  );
  const isPaired = (/** @type {Identity} */ file) => all.some(({ samples }) => samples === file.name);
  const touched = all.filter(
    (file) => !isPaired(file) && [file.name, file.samples].some((name) => names.includes(name ?? '')),
  );
  // A name that tells nothing is taken for raw samples only if there is nothing better.
  const known = touched.filter(({ isKnown }) => isKnown);
  const recordings = known.length > 0 ? known : touched.filter(({ foreign }) => !foreign);
  const others = touched.filter((file) => !recordings.includes(file));
  return { recordings, leftOut: others.map(({ name, foreign }) => `\`${name}\`${foreign ? `, ${foreign}` : ''}`) };
}

/** @type {(dropped: File[], folders?: string[]) => Promise<void>} */
async function take(dropped, folders = []) {
  if (dropped.length > MOST_FILES) throw new Error(`Drop at most ${MOST_FILES} files at once.`);
  const flowgraphs = dropped.filter(({ name }) => /\.toml$/i.test(name));
  if (flowgraphs.some(({ size }) => size > 1 << 20))
    throw new Error('The flowgraph is larger than the limit of 1 MiB.');
  const files = dropped.filter((file) => !flowgraphs.includes(file));
  const names = files.map(({ name }) => name);
  const text = await flowgraphs.at(0)?.text();
  if (files.length > 0) update({ files: [...state.files.filter(({ name }) => !names.includes(name)), ...files] });
  if (text !== undefined) open(text, stem(flowgraphs[0].name) || 'flowgraph');
  if (flowgraphs.length > 1) toast(new Error(`Only ${flowgraphs[0].name} was opened: one flowgraph at a time.`));
  if (files.length + folders.length === 0) return;

  const { recordings, leftOut } = await sorted(names);
  showRecordings(recordings, [...leftOut, ...folders.map((name) => `\`${name}\`, a folder`)]);
  const isRead =
    text === undefined && state.tab !== 'scan' && wantedNames().some((name) => names.map(stem).includes(stem(name)));
  if (!isRead) update({ tab: 'scan' });
}

/** @param {DataTransfer} transfer */
function drop({ items, files }) {
  const folders = [...items]
    .map((item) => item.webkitGetAsEntry())
    .flatMap((entry) => (entry?.isDirectory ? entry.name : []));
  take(
    [...files].filter(({ name }) => !folders.includes(name)),
    folders,
  ).catch(toast);
}

export function startDrops() {
  const chooser = find('input', 'scan-files');
  find('button', 'scan-choose').onclick = () => chooser.click();
  chooser.onchange = () => {
    take([...(chooser.files ?? [])]).catch(toast);
    chooser.value = '';
  };
  for (const name of /** @type {const} */ (['dragover', 'dragleave', 'drop'])) {
    /** @param {DragEvent} event */
    const follow = (event) => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      // The editor would paste a file's content.
      event.stopPropagation();
      document.body.classList.toggle('is-dropping', name === 'dragover');
      if (name === 'drop') drop(event.dataTransfer);
    };
    addEventListener(name, follow, { capture: true });
  }
}
