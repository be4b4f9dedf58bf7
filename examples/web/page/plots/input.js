// Which stream of samples the plots and the download take, and the note on sinks that the page stands in for.

import { fill, find, offer, prose } from '../app/dom.js';
import { short } from '../app/numbers.js';
import { state, update, watch } from '../app/store.js';

const sinks = find('select', 'sink');
const channels = find('select', 'channel');

export function chosenSink() {
  const all = state.good?.graph.sinks ?? [];
  return all.find(({ name }) => name === state.sink) ?? all.at(0);
}

export const chosenChannel = () => (state.antenna < (chosenSink()?.channels ?? 0) ? state.antenna : 0);

export function startInputs() {
  sinks.onchange = () => update({ sink: sinks.value });
  channels.onchange = () => update({ antenna: channels.selectedIndex });
  watch(['good', 'sink', 'antenna'], showInputs);
}

function showInputs() {
  const { sinks: all = [], blocks = [] } = state.good?.graph ?? {};
  const sink = chosenSink();
  offer(
    sinks,
    all.map(({ name }) => [name, name]),
    sink?.name,
  );
  offer(
    channels,
    Array.from({ length: sink?.channels ?? 0 }, (_, channel) => [`${channel}`, `${channel}`]),
    `${chosenChannel()}`,
  );
  find('label', 'sink-field').hidden = all.length < 2;
  find('label', 'channel-field').hidden = channels.length < 2;
  const replaced = blocks.filter(({ type }) => type.endsWith('_sink') && type !== 'null_sink').slice(0, 4);
  const names = replaced.map(({ name, type }) => `\`${name.slice(0, 40)}\` (${type})`).join(', ');
  fill(find('p', 'sink-note'), [
    sink?.sampleRate ? `${short(sink.sampleRate / 1e6)} Msps. ` : '',
    ...prose(names && `The page's own sink stands in for ${names}.`),
  ]);
}
