// The flowgraphs that can be opened: one's own, the shipped ones, and the standard's test signals.

import { choose } from './chooser.js';
import { find } from './dom.js';
import { drafts, forget } from './drafts.js';
import { clerk } from './flowgraph.js';
import { open, openDraft, openShipped } from './library.js';
import { toast } from './toast.js';

/** @import { Catalogue, Variant } from '../engine/types.js' */
/** @import { Choice } from './chooser.js' */

const EMPTY = '# A new flowgraph.\n\nversion = 1\nsubframes = 10\n';

/** @type {(name: string) => boolean} */
export const isTestModel = (name) => name.startsWith('e-tm');

/** @type {(name: string) => boolean} */
const isUplink = (name) => /^a\d/.test(name);

/** @param {string} name */
async function chooseVariant(name) {
  const variants = await clerk.call('variants', name);
  /** @type {(variant: Variant) => Choice} */
  const choice = ({ bandwidth, duplex, purpose, text }) => ({
    label: `${bandwidth} MHz, ${duplex.toUpperCase()}`,
    detail: purpose,
    act: () => open(text, `${name}_${bandwidth}MHz${duplex === 'tdd' ? '_tdd' : ''}`),
  });
  if (variants.length === 1) choice(variants[0]).act();
  else choose(name, [['', variants.map(choice)]]);
}

/** @type {(draft: import('./drafts.js').Draft) => Choice} */
const own = (draft) => ({
  label: `${draft.name} (edited)`,
  detail: `${new Date(draft.time).toLocaleString()}, ${draft.text.trimEnd().split('\n').length} lines`,
  act: () => openDraft(draft),
  forget: () => forget(draft.id),
});

/** @param {Catalogue} catalogue */
export function startPicker({ flowgraphs, standards }) {
  /** @type {(name: string) => Choice} */
  const standard = (name) => ({ label: name, act: () => void chooseVariant(name).catch(toast) });
  const channels = standards.filter((name) => !isTestModel(name));
  const empty = { label: 'Empty', detail: 'Start from nothing.', act: () => open(EMPTY, 'flowgraph') };
  find('button', 'picker').onclick = () =>
    choose('Open a flowgraph', [
      ['Yours, kept in this browser', [empty, ...drafts().map(own)]],
      [
        'Shipped',
        flowgraphs.map(({ name, purpose }) => ({ label: name, detail: purpose, act: () => openShipped(name) })),
      ],
      ['Test models of TS 36.141', standards.filter(isTestModel).map(standard)],
      ['Downlink reference channels of TS 36.101', channels.filter((name) => !isUplink(name)).map(standard)],
      ['Uplink reference channels of TS 36.104', channels.filter(isUplink).map(standard)],
    ]);
}
