// Runs the flowgraph for wherever the receiver stands, and finds its position from what the PRS receivers report.

import { fill, find, h } from '../app/dom.js';
import { Jobs, reportIn } from '../app/jobs.js';
import { isShipped, openShipped } from '../app/library.js';
import { fixed } from '../app/numbers.js';
import { state, watch } from '../app/store.js';
import { followDrags, redrawMap, scene, siteColour } from './map.js';
import { distance, METRES_PER_NS, movedTo, sitesOf } from './sites.js';
import { table } from './table.js';

/** @import { Site } from './sites.js' */
/** @typedef {{ site: number[], toa: number, snr: number }} Arrival */

const panel = find('div', 'positioning');
const jobs = new Jobs('Measuring the position', reportIn(find('pre', 'map-note')));
const EXAMPLE = 'positioning';

/** @type {(sites: Site[], receiver: number[], arrivals: (Arrival | undefined)[]) => void} */
function showFigures(sites, receiver, arrivals) {
  const rows = sites.map(({ name, place }, index) => {
    const [arrival, range] = [arrivals[index], distance(place, receiver)];
    const swatch = h('i', { class: 'swatch', style: `background: ${siteColour(index)}` });
    const measured = arrival ? [arrival.toa, arrival.toa * METRES_PER_NS - range, arrival.snr] : [];
    const figures = measured.length > 0 ? measured.map((figure) => fixed(figure, 1)) : ['not detected'];
    return [h('span', {}, swatch, ` ${name}`), fixed(range, 0), ...figures];
  });
  fill(find('div', 'arrivals'), [table(['Cell', 'Distance, m', 'Arrival, ns', 'Error, m', 'SNR, dB'], rows)]);
  const { fix } = scene;
  const coordinates = (/** @type {number[]} */ place) => `${place.map((part) => fixed(part, 1)).join(', ')} m`;
  const heard = arrivals.filter(Boolean).length;
  find('output', 'fix-error').value = fix ? `${fixed(distance(fix.position, receiver), 1)} m` : 'No fix';
  find('output', 'fix-true').value = coordinates(receiver);
  find('output', 'fix-found').value = fix
    ? `${coordinates(fix.position)}${fix.alternative ? `, or ${coordinates(fix.alternative)}` : ''}`
    : heard < 3
      ? `${heard} of the 3 cells needed are heard`
      : 'the hyperbolas do not cross';
}

function measure() {
  const { good } = state;
  const sites = good && !panel.hidden ? sitesOf(good.tables) : [];
  scene.sites = sites.length < 3 ? [] : sites;
  find('div', 'no-scene').hidden = scene.sites.length > 0;
  find('div', 'scene').hidden = scene.sites.length === 0;
  if (!good || scene.sites.length === 0) return jobs.cancel();
  jobs.request(async (engine, progress) => {
    const { receiver } = scene;
    const text = await engine.call('edit', { text: good.text, changes: movedTo(sites, receiver) });
    const { reports } = await engine.call('receive', { text, subframes: good.graph.extent }, progress);
    const arrivals = sites.map((site) => {
      const report = reports[site.receiver].find(({ detected }) => detected);
      return report && { site: site.place, toa: Number(report.toa_ns), snr: Number(report.snr_db) };
    });
    const heard = arrivals.filter((arrival) => arrival !== undefined);
    // The solver refuses what fixes no position, and that is an outcome like any other.
    scene.fix = await engine.call('locate', heard).catch(() => null);
    scene.differences = arrivals.map((arrival) => arrival && (arrival.toa - heard[0].toa) * METRES_PER_NS);
    showFigures(sites, receiver, arrivals);
    redrawMap();
  });
}

export function startPositioning() {
  followDrags(measure);
  watch(['good'], measure);
  addEventListener('flowgraphopen', () => Object.assign(scene, { receiver: [0, 0], differences: [], fix: null }));
  addEventListener('tabshow', () => {
    measure();
    if (!panel.hidden && scene.sites.length === 0 && isShipped()) openShipped(EXAMPLE);
  });
  find('button', 'open-scene').onclick = () => openShipped(EXAMPLE);
}
