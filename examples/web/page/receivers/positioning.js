// Runs the flowgraph for wherever the receiver stands, and finds its position from what the PRS receivers report.

import { fill, find, h, prose } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { openShipped } from '../app/library.js';
import { fixed } from '../app/numbers.js';
import { state, update, watch } from '../app/store.js';
import { followDrags, redrawMap, scene, siteColour } from './map.js';
import { detour, distance, METRES_PER_NS, movedTo, sitesOf } from './sites.js';
import { table } from './table.js';

/** @import { Engine } from '../engine/engine.js' */
/** @import { Site } from './sites.js' */
/** @typedef {{ site: number[], toa: number, snr: number }} Arrival */

const note = reportIn(find('pre', 'map-note'));
const jobs = new Jobs('Measuring the position', (message) => {
  note(message);
  if (message) clear();
});
const [error, truth, found] = ['error', 'true', 'found'].map((name) => find('output', `fix-${name}`));
const ORIGIN = [0, 0];

function clear() {
  Object.assign(scene, { differences: [], fix: null });
  error.value = truth.value = found.value = '';
  for (const id of ['arrivals', 'fix-notes']) fill(find('div', id), []);
  redrawMap();
}

/** @type {(place: number[]) => string} */
const coordinates = (place) => `${place.map((part) => fixed(part, 1)).join(', ')} m`;

/**
 * @param {Site[]} sites
 * @param {number[]} delays Those that the run had.
 * @param {number[]} receiver
 * @param {(Arrival | undefined)[]} arrivals
 */
function showFigures(sites, delays, receiver, arrivals) {
  const rows = sites.map(({ name, place }, index) => {
    const arrival = arrivals[index];
    const swatch = h('i', { class: 'swatch', style: `background: ${siteColour(index)}` });
    const measured = arrival ? [arrival.toa, (arrival.toa - delays[index]) * METRES_PER_NS, arrival.snr] : [];
    const figures = measured.length > 0 ? measured.map((figure) => fixed(figure, 1)) : ['not detected'];
    return [h('span', {}, swatch, ` ${name}`), fixed(distance(place, receiver), 0), ...figures];
  });
  fill(find('div', 'arrivals'), [table(['Cell', 'Distance, m', 'Arrival, ns', 'Error, m', 'SNR, dB'], rows)]);
  const places = [scene.fix?.position, scene.fix?.alternative].flatMap((place) => (place ? [place] : []));
  const heard = arrivals.filter(Boolean).length;
  error.value = places.map((place) => `${fixed(distance(place, receiver), 1)} m`).join(' or ') || 'No fix';
  truth.value = coordinates(receiver);
  found.value =
    places.map(coordinates).join(', or ') ||
    (heard < 3 ? `${heard} of the 3 cells needed are heard` : 'the hyperbolas do not cross');
  const notes = sites.flatMap(({ name, receiver, reach }, index) => {
    const [delay, most] = [delays[index], reach].map((ns) => `${fixed(ns / 1e3, 1)} µs`);
    const hint = `Cell ${name} arrives at ${delay}, but \`${receiver}\` searches only ±${most}. Raise its \`search_us\`.`;
    return Math.abs(delays[index]) > reach ? [hint] : [];
  });
  if (places.length > 1) notes.push('Here three cells give two solutions, and both fit. A fourth cell would decide.');
  fill(
    find('div', 'fix-notes'),
    notes.map((text) => h('p', { class: 'warning' }, ...prose(text))),
  );
}

/**
 * Where the flowgraph's own delays put the receiver.
 * @type {(engine: Engine, sites: Site[]) => Promise<number[]>}
 */
async function homeOf(engine, sites) {
  if (!sites.some(({ isPlaced }) => isPlaced)) return ORIGIN;
  const exact = sites.map(({ place, delay }) => ({ site: place, toa: delay, snr: 0 }));
  const fix = await engine.call('locate', exact).catch(() => null);
  /** @type {(place: number[]) => number} */
  const clockError = (place) => Math.abs(distance(sites[0].place, place) - sites[0].delay * METRES_PER_NS);
  const places = [fix?.position, fix?.alternative].flatMap((place) => (place ? [place] : []));
  return places.sort((a, b) => clockError(a) - clockError(b))[0] ?? ORIGIN;
}

function measure() {
  const { good, tab } = state;
  const sites = good && tab === 'positioning' ? sitesOf(good.tables) : [];
  scene.sites = sites.length < 3 ? [] : sites;
  find('div', 'no-scene').hidden = scene.sites.length > 0 || !(good || state.error);
  find('div', 'scene').hidden = scene.sites.length === 0;
  if (state.receiver) scene.receiver = state.receiver;
  redrawMap();
  if (!good || scene.sites.length === 0) return jobs.cancel();
  jobs.request(async (engine, progress) => {
    const home = await homeOf(engine, sites);
    const receiver = state.receiver ?? home;
    scene.receiver = receiver;
    const text = await engine.call('edit', { text: good.text, changes: movedTo(good.tables, sites, home, receiver) });
    const { reports } = await engine.call('receive', { text, subframes: good.graph.extent }, progress);
    const arrivals = sites.map((site) => {
      const report = reports[site.receiver].find(({ detected }) => detected);
      return report && { site: site.place, toa: Number(report.toa_ns), snr: Number(report.snr_db) };
    });
    const heard = arrivals.filter((arrival) => arrival !== undefined);
    // The solver refuses what fixes no position, and that is an outcome like any other.
    scene.fix = await engine.call('locate', heard).catch(() => null);
    scene.differences = arrivals.map((arrival) => arrival && (arrival.toa - heard[0].toa) * METRES_PER_NS);
    showFigures(
      sites,
      sites.map((site) => site.delay + detour(site, home, receiver)),
      receiver,
      arrivals,
    );
    redrawMap();
  });
}

export function startPositioning() {
  followDrags((receiver) => update({ receiver }));
  watch(['openings'], () => {
    scene.receiver = ORIGIN;
    clear();
  });
  watch(['good', 'error', 'tab', 'receiver'], measure);
  find('button', 'open-scene').onclick = () => openShipped('positioning');
}
