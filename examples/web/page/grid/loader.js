// Reloads the grid excerpt when the flowgraph or the subframes in view change.

import { find, offer } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { state, update, watch } from '../app/store.js';
import { Excerpt } from './excerpt.js';

const blocks = find('select', 'grid-block');
const jobs = new Jobs('Making the grid', reportIn(find('pre', 'grid-note')));
/** Up to here an excerpt is made from the start of the run, so that its data is that of a recording. */
const LAST_EXACT = 640;
/** Subframes to either side, so that panning finds them ready. */
const MARGIN = 5;

function load() {
  jobs.request(async (engine) => {
    const { good, window, excerpt, playhead } = state;
    if (!good) return;
    const [text, block] = [good.text, blocks.value];
    if (good.graph.grids.length === 0) {
      update({ excerpt: null });
      throw new Error('The flowgraph has no signal and no mapper, so it has no grid.');
    }
    const isSame = excerpt?.origin.text === text && excerpt.origin.block === block;
    if (isSame && excerpt.origin.first <= window[0] && excerpt.end >= window[1]) return;
    const margin = isSame && playhead === null ? MARGIN : 0;
    const first = Math.max(0, window[0] - margin);
    const origin = { text, block, first, restart: first > (playhead === null ? LAST_EXACT : 0) };
    update({
      excerpt: new Excerpt(await engine.call('grid', { ...origin, count: window[1] + margin - first }), origin),
    });
  });
}

export function startLoader() {
  jobs.engine.start();
  watch(['good'], () => {
    const names = state.good?.graph.grids ?? [];
    offer(
      blocks,
      names.map((name) => [name, name]),
    );
    find('label', 'grid-block-field').hidden = names.length < 2;
  });
  blocks.onchange = load;
  watch(['good', 'window'], load);
}
