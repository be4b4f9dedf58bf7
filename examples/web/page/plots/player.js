// Play, pause and stop: a run that goes on, of which the latest subframes are shown.

import { find } from '../app/dom.js';
import { clamp } from '../app/numbers.js';
import { state, update, watch } from '../app/store.js';
import { Engine, isAbort } from '../engine/engine.js';
import { view } from '../grid/viewport.js';
import { report } from './feed.js';
import { chosenChannel, chosenSink } from './input.js';

const player = new Engine(() => state.files);
const [play, stop] = [find('button', 'play'), find('button', 'stop')];
const pace = find('select', 'pace');
const speed = find('output', 'speed');

const FRAME = 10;
/** Milliseconds between pictures while it plays, and between grids. */
const PICTURE = 40;
const GRID = 240;
/** The most milliseconds of work between pictures, reached at full speed. */
const LONGEST_STRIDE = 160;
/** A run that is to start further in than this starts there, with its data afresh, instead of catching up. */
const LONGEST_LEAD = 640;

/** @type {number | undefined} The first subframe that the player's run has not made, if it has a run. */
let position;
/** @type {typeof state.measured} The plots of the subframes that the grid was last sent to. */
let inGrid = null;
/** Counts the starts and stops, so that a stream that wakes up knows whether it is still wanted. */
let turn = 0;
/** Settles when the last stream has let go of the run. */
let streaming = Promise.resolve();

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
 * Every sample is made. Of each stretch between two pictures, as much as the grid has in view is shown.
 * @type {(text: string, own: number) => Promise<void>}
 */
async function stream(text, own) {
  if (own !== turn) return;
  let next = state.playhead;
  if (position === undefined) {
    position = next > LONGEST_LEAD ? next : 0;
    await player.call('play', { text, sink: chosenSink()?.name, first: position });
  }
  const clocked = speedometer();
  let [cost, due, gridDue] = [LONGEST_STRIDE / FRAME, performance.now(), 0];
  while (own === turn && position !== undefined) {
    const [low, high] = view.window;
    // The view keeps its place in the frame.
    const earliest = Math.max(next, position);
    /** @type {number} */
    const first = earliest + ((((low - earliest) % FRAME) + FRAME) % FRAME);
    const count = high - low;
    const skip = first - position;
    position = first + count;
    const { plots, milliseconds } = await player.call('playOn', { skip, count, channel: chosenChannel() });
    if (own !== turn) return;
    if (plots.samples === 0) return update({ play: 'stopped' });
    const [now, rate] = [performance.now(), Number(pace.value)];
    cost = Math.max(milliseconds, 1) / (skip + count);
    clocked(skip + count, milliseconds);
    update({ playhead: first + count, measured: { plots, first, text } });
    if (now >= gridDue) {
      [inGrid, gridDue] = [state.measured, now + GRID];
      update({ window: [first, first + count] });
    }
    // An odd number of frames does not keep step with the periods of signals, so each gets its turn.
    const frames = clamp(Math.round(Math.min(rate * PICTURE, LONGEST_STRIDE / cost) / FRAME), 1, 999) | 1;
    next = first + FRAME * Math.max(frames, Math.ceil(count / FRAME));
    // A run that falls behind does not race to catch up.
    due = Math.max(due + (next - first) / rate, now - PICTURE);
    if (due > now) await new Promise((resolve) => setTimeout(resolve, due - now));
  }
}

function endRun() {
  player.stop();
  position = undefined;
}

function follow() {
  const own = ++turn;
  const { good } = state;
  play.textContent = state.play === 'playing' ? 'Pause' : 'Play';
  play.classList.toggle('is-playing', state.play === 'playing');
  stop.disabled = state.play === 'stopped';
  speed.value = state.play === 'paused' ? 'Paused' : '';
  if (state.play === 'stopped') endRun();
  if (state.play !== 'playing' || !good) return;
  report('');
  streaming = streaming
    .then(() => stream(good.text, own))
    .catch((error) => {
      if (isAbort(error)) return;
      update({ play: 'stopped' });
      report(error.message);
    });
}

/** The plots run ahead of the grid, so they go back to its subframes. */
function pause() {
  if (state.play === 'playing') update({ play: 'paused', measured: inGrid ?? state.measured });
}

function start() {
  const isMoved = state.play === 'stopped' || state.measured !== inGrid;
  if (isMoved) endRun();
  update({ play: 'playing', playhead: state.window[isMoved ? 0 : 1] });
}

export function startPlayer() {
  watch(['play'], follow);
  // After an edit it goes on from where it was.
  watch(['good', 'sink'], () => {
    play.disabled = !chosenSink()?.sampleRate;
    inGrid = null;
    endRun();
    if (play.disabled) update({ play: 'stopped' });
    else follow();
  });
  play.onclick = () => (state.play === 'playing' ? pause() : start());
  stop.onclick = () => update({ play: 'stopped' });
  addEventListener('hold', pause);
}
