// Reloads the grid excerpt and the timeline when the flowgraph or the subframes in view change.

import { find, offer } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { state, update, watch } from '../app/store.js';
import { toast } from '../app/toast.js';
import { Excerpt } from './excerpt.js';

const blocks = find('select', 'grid-block');
const report = reportIn(find('pre', 'grid-note'));
const grids = new Jobs('Making the grid', report);
const timelines = new Jobs('Making the timeline', (message) => message && toast(message));
/** Up to here an excerpt is made from the start of the run, so that its data is that of a recording. */
const LAST_EXACT = 640;
/** Subframes to either side, so that panning finds them ready. */
const MARGIN = 5;

/** @type {import('../app/store.js').Good | null} That of the excerpt. */
let loadedFor = null;

function loadGrid() {
  grids.request(async (engine, progress) => {
    const { good, window, excerpt, play, openings } = state;
    if (!good) return;
    const [text, block] = [good.text, blocks.value];
    if (good.graph.grids.length === 0) {
      update({ excerpt: null });
      throw new Error('The flowgraph has no signal and no mapper, so it has no grid.');
    }
    const isSame = loadedFor === good && excerpt?.origin.block === block;
    const restart = window[0] > (play === 'playing' ? 0 : LAST_EXACT + MARGIN);
    const isAsExact = restart || !excerpt?.origin.restart;
    if (
      isSame &&
      isAsExact &&
      excerpt.end >= window[1] &&
      (play === 'playing' ? excerpt.origin.focus === window[0] : excerpt.origin.first <= window[0])
    )
      return;
    const margin = isSame && play !== 'playing' ? MARGIN : 0;
    const origin = { text, block, first: Math.max(0, window[0] - margin), focus: window[0], restart };
    const grid = await engine.call('grid', { ...origin, count: window[1] + margin - origin.first }, progress);
    if (openings !== state.openings) return;
    loadedFor = good;
    update({ excerpt: new Excerpt(grid, origin) });
  });
}

let timelineFor = '';

/** Play goes past the end of the run, and signals need not repeat with that, so the timeline turns its page. */
function loadTimeline() {
  const { good, openings, window } = state;
  if (!good) return;
  const count = good.graph.extent;
  const first = state.play === 'stopped' ? 0 : window[0] - (window[0] % count);
  const request = { text: good.text, block: blocks.value, first, count };
  const wanted = JSON.stringify([openings, request]);
  if (wanted === timelineFor) return;
  timelineFor = wanted;
  timelines.request(async (engine) => {
    const lanes = await engine.call('timeline', request);
    if (openings === state.openings) update({ timeline: { lanes, first, count } });
  });
}

export function startLoader() {
  grids.engine.start();
  timelines.engine.start();
  watch(['good', 'block'], () => {
    const names = state.good?.graph.grids ?? [];
    offer(
      blocks,
      names.map((name) => [name, name]),
      state.block ?? '',
    );
    find('label', 'grid-block-field').hidden = names.length < 2;
  });
  blocks.onchange = () => update({ block: blocks.value, port: null });
  watch(['good', 'block', 'window', 'play'], loadGrid);
  // The grid comes first, so that an edit shows at once.
  watch(['excerpt', 'window', 'play'], loadTimeline);
  watch(['good'], () => state.good?.graph.grids.length === 0 && loadTimeline());
}
