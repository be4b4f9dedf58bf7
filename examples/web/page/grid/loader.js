// Keeps the state's sheet to the flowgraph and the subframes in view.

import { find, offer } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { state, update, watch } from '../app/store.js';
import { Sheet } from './sheet.js';

const blocks = find('select', 'grid-block');
const jobs = new Jobs('Making the grid', reportIn(find('pre', 'grid-note')));
/** Up to here a sheet is made from the start of the run, so that its data is that of a recording. */
const LAST_EXACT = 640;
/** Subframes to either side, so that panning finds them ready. */
const MARGIN = 5;

function load() {
  jobs.request(async (engine) => {
    const { good, window, sheet, playhead } = state;
    if (!good) return;
    const [text, block] = [good.text, blocks.value];
    if (good.graph.grids.length === 0) {
      update({ sheet: null });
      throw new Error('The flowgraph has no signal and no mapper, so it has no grid.');
    }
    const isSame = sheet?.origin.text === text && sheet.origin.block === block;
    if (isSame && sheet.origin.first <= window[0] && sheet.end >= window[1]) return;
    const margin = isSame && playhead === null ? MARGIN : 0;
    const first = Math.max(0, window[0] - margin);
    const origin = { text, block, first, restart: first > (playhead === null ? LAST_EXACT : 0) };
    update({ sheet: new Sheet(await engine.call('grid', { ...origin, count: window[1] + margin - first }), origin) });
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
