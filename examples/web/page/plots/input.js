// Which stream of samples the plots and the download take, and the note on sinks that the page stands in for.

import { fill, find, offer, prose } from '../app/dom.js';
import { short } from '../app/numbers.js';
import { state } from '../app/store.js';

const sinks = find('select', 'sink');
const channels = find('select', 'channel');

export const chosenSink = () => state.good?.graph.sinks.find(({ name }) => name === sinks.value);
export const chosenChannel = () => Number(channels.value);

export function showInputs() {
  const { sinks: all = [], blocks = [] } = state.good?.graph ?? {};
  offer(
    sinks,
    all.map(({ name }) => [name, name]),
  );
  const sink = chosenSink();
  offer(
    channels,
    Array.from({ length: sink?.channels ?? 0 }, (_, channel) => [`${channel}`, `${channel}`]),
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
