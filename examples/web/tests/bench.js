// The figures of docs/browser.md. `npm run bench -- [SECONDS [EDITS]]` makes it shorter.

import { readFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { startSite } from './support.js';
import { drawn, look, reads } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
const seconds = Number(process.argv[2] ?? 300);
const edits = Number(process.argv[3] ?? 500);

/** @type {(values: number[], part: number) => string} */
const quantile = (values, part) => values.toSorted((a, b) => a - b)[Math.floor(part * (values.length - 1))].toFixed(1);

/** The process of the page, which holds its Workers too. */
async function renderer() {
  const session = await site.browser.newBrowserCDPSession();
  const { processInfo } = await session.send('SystemInfo.getProcessInfo');
  await session.detach();
  return processInfo.filter(({ type }) => type === 'renderer').sort((a, b) => b.cpuTime - a.cpuTime)[0];
}

/**
 * Its resident memory, and what the page's own thread has alive, in MB. Linux only.
 * @param {Page} page
 */
async function memory(page) {
  await page.requestGC();
  const status = readFileSync(`/proc/${(await renderer()).id}/status`, 'utf8');
  const session = await page.context().newCDPSession(page);
  const { usedSize, embedderHeapUsedSize, backingStorageSize } = await session.send('Runtime.getHeapUsage');
  await session.detach();
  const live = (usedSize + embedderHeapUsedSize + backingStorageSize) / 1e6;
  return `${Math.round(Number(/VmRSS:\s*(\d+)/.exec(status)?.[1]) / 1000)}/${live.toFixed(1)}`;
}

/**
 * Milliseconds from typing a cell identity until the grid with it has been painted.
 * @type {(page: Page, id: number) => Promise<number>}
 */
const timeEdit = (page, id) =>
  page.evaluate(async (id) => {
    const heading = /** @type {HTMLElement} */ (document.getElementById('grid-cell'));
    const { editor } = await import(new URL('editor/text.js', location.href).href);
    const { index, 0: line } = /** @type {RegExpExecArray} */ (/^id = \d+/m.exec(editor.state.doc.toString()));
    const started = performance.now();
    editor.dispatch({ changes: { from: index, to: index + line.length, insert: `id = ${id}` } });
    await new Promise((resolve) => {
      const observer = new MutationObserver(
        () => heading.textContent?.startsWith(`Cell ${id},`) && resolve(observer.disconnect()),
      );
      observer.observe(heading, { childList: true });
    });
    // The grid has asked for this frame first.
    await new Promise(requestAnimationFrame);
    return performance.now() - started;
  }, id);

const module = readFileSync(new URL('../dist/engine/core_bg.wasm', import.meta.url));
console.log(
  `Chromium ${site.browser.version()}. The module: ${module.length} bytes, ${gzipSync(module).length} gzipped.`,
);

await site.visit('#example=loaded_cell', async (page) => {
  await drawn(page);
  const [times, sizes] = /** @type {[number[], string[]]} */ ([[], []]);
  for (let edit = 1; edit <= edits; edit++) {
    times.push(await timeEdit(page, edit));
    await setTimeout(100);
    if (edit % Math.ceil(edits / 10) === 0) sizes.push(await memory(page));
  }
  console.log(
    `From an edit to the grid: median ${quantile(times, 0.5)} ms, 95th percentile ${quantile(times, 0.95)} ms.`,
  );
  console.log(`  MB resident/live after every tenth of ${edits} edits: ${sizes.join(' ')}`);
});

await site.visit('#example=loaded_cell', async (page) => {
  await drawn(page);
  await page.selectOption('#pace', 'Flat out');
  const before = (await renderer()).cpuTime;
  await page.click('#play');
  const [speeds, sizes] = /** @type {[number[], string[]]} */ ([[], []]);
  for (let second = 1; second <= seconds; second++) {
    await setTimeout(1000);
    speeds.push(Number.parseFloat(await reads(page, '#speed', /real time/)));
    if (second % Math.ceil(seconds / 10) === 0) sizes.push(await memory(page));
  }
  console.log(
    `Playing flat out: median ${quantile(speeds, 0.5)} times real time, 5th percentile ${quantile(speeds, 0.05)}.`,
  );
  const played = await look(page, (state) => state.playhead);
  const perCpu = played / 1e3 / ((await renderer()).cpuTime - before);
  console.log(`  Seconds of signal for each second of CPU time, with all drawing: ${perCpu.toFixed(1)}`);
  console.log(`  MB resident/live after every tenth of ${seconds} s: ${sizes.join(' ')}`);
});

await site.close();
