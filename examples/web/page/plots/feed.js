// Feeds the plots with the subframes in view, whenever nothing is playing.

import { find } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { state, update, watch } from '../app/store.js';
import { isAbort } from '../engine/engine.js';
import { chosenChannel, chosenSink, startInputs } from './input.js';

export const report = reportIn(find('pre', 'plots-note'));
const jobs = new Jobs('Measuring the samples', report);

/** Whether the plots are those of a frame that was held, and the view has stayed within that. */
function isHeld() {
  const { play, measured, window, good } = state;
  if (play !== 'paused' || !measured || measured.text !== good?.text) return false;
  const { first, plots } = measured;
  return window[0] >= first && window[1] <= first + Math.round((1e3 * plots.samples) / plots.sampleRate);
}

function measure() {
  if (state.play === 'playing' || !state.good) return jobs.cancel();
  jobs.request(async (engine, progress) => {
    const { good, window, openings } = state;
    if (!good) return;
    const [first, count] = [window[0], window[1] - window[0]];
    try {
      if (!chosenSink()) throw new Error('The plots need a sink: add a modulator, and a file_sink behind it.');
      const request = { text: good.text, sink: chosenSink()?.name, channel: chosenChannel(), first, count };
      const plots = await engine.call('plots', request, progress);
      if (openings === state.openings) update({ measured: { plots, first, text: good.text } });
    } catch (error) {
      if (!isAbort(error)) update({ measured: null });
      throw error;
    }
  });
}

export function startFeed() {
  jobs.engine.start();
  startInputs();
  watch(['good', 'sink', 'antenna'], measure);
  watch(['window', 'play'], () => (isHeld() ? jobs.cancel() : measure()));
  watch(['openings'], () => report(''));
}
