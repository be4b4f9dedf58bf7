// Feeds the plots: with the subframes in view, or live from a run that goes on.

import { find } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { clamp } from '../app/numbers.js';
import { state, update, watch } from '../app/store.js';
import { Engine, isAbort } from '../engine/engine.js';
import { chosenChannel, chosenSink, showInputs } from './input.js';

const report = reportIn(find('pre', 'plots-note'));
const jobs = new Jobs('Measuring the samples', report);
const player = new Engine();
const play = find('button', 'play');
const pace = find('select', 'pace');
const speed = find('output', 'speed');

const FRAME = 10;
/** Milliseconds between pictures while it plays, and between grids. */
const PICTURE = 40;
const GRID = 240;
/** The most milliseconds of work between pictures, reached at full speed. */
const LONGEST_STRIDE = 160;

function measure() {
  if (state.playhead !== null) return;
  jobs.request(async (engine, progress) => {
    const { good, window } = state;
    if (!good) return;
    const [first, count] = [window[0], window[1] - window[0]];
    try {
      const request = { text: good.text, sink: chosenSink()?.name, channel: chosenChannel(), first, count };
      update({ measured: { plots: await engine.call('plots', request, progress), first, text: good.text } });
    } catch (error) {
      if (!isAbort(error)) update({ measured: null });
      throw error;
    }
  });
}

/** Tells how fast the run goes, and how fast it could, over about half a second. */
function speedometer() {
  let [since, subframes, busy] = [performance.now(), 0, 0];
  /** @type {(played: number, milliseconds: number) => void} */
  return (played, milliseconds) => {
    subframes += played;
    busy += milliseconds;
    const elapsed = performance.now() - since;
    if (elapsed < 450) return;
    const [actual, possible] = [elapsed, busy].map((time) => Number((subframes / time).toPrecision(2)));
    speed.value = `${actual}× real time${pace.value === 'Infinity' ? '' : `, could do ${possible}×`}`;
    [since, subframes, busy] = [performance.now(), 0, 0];
  };
}

/**
 * Every sample is made. Of each stretch between two pictures, the last frame is shown.
 * @param {string} text
 */
async function stream(text) {
  await player.call('play', { text, sink: chosenSink()?.name });
  const clocked = speedometer();
  let [position, stride, due, gridDue] = [0, FRAME, performance.now(), 0];
  for (const playing = turn; playing === turn; ) {
    const { plots, milliseconds } = await player.call('playOn', {
      skip: stride - FRAME,
      count: FRAME,
      channel: chosenChannel(),
    });
    position += stride;
    const [first, now, rate] = [position - FRAME, performance.now(), Number(pace.value)];
    clocked(stride, milliseconds);
    update({ playhead: first, measured: { plots, first, text } });
    if (now >= gridDue) {
      update({ window: [first, position] });
      gridDue = now + GRID;
    }
    // A run that falls behind does not race to catch up.
    due = Math.max(due + stride / rate, now - PICTURE);
    const wanted = Math.min(rate * PICTURE, (LONGEST_STRIDE * stride) / Math.max(milliseconds, 1));
    // An odd number of frames does not keep step with the periods of signals, so each gets its turn.
    stride = FRAME * (clamp(Math.round(wanted / FRAME), 1, 999) | 1);
    if (due > now) await new Promise((resolve) => setTimeout(resolve, due - now));
  }
}

/** Counts the starts and stops, so that a stream that wakes up knows whether it is still wanted. */
let turn = 0;

/** @param {boolean} isPlaying */
function setPlaying(isPlaying) {
  turn++;
  player.stop();
  play.textContent = isPlaying ? 'Stop' : 'Play';
  play.classList.toggle('is-playing', isPlaying);
  speed.value = '';
  update({ playhead: isPlaying ? 0 : null });
  if (!isPlaying || !state.good) return measure();
  jobs.cancel();
  report('');
  stream(state.good.text).catch((error) => {
    if (isAbort(error)) return;
    setPlaying(false);
    report(error.message);
  });
}

export function startFeed() {
  jobs.engine.start();
  const restart = () => {
    showInputs();
    play.disabled = !chosenSink()?.sampleRate;
    if (state.playhead === null) measure();
    else setPlaying(!play.disabled);
  };
  watch(['good'], restart);
  watch(['window'], measure);
  find('select', 'sink').onchange = restart;
  find('select', 'channel').onchange = measure;
  play.onclick = () => setPlaying(state.playhead === null);
}
