// Play, pause and stop.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startSite } from './support.js';
import { drawn, field, look, pick, picture, reads, rewrite, until } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** @type {(page: Page, subframes: number) => Promise<number>} */
const playedTo = (page, subframes) =>
  until(
    () => look(page, (state) => state.playhead),
    (seen) => seen >= subframes,
  );

/** @type {(page: Page) => Promise<number>} */
async function pause(page) {
  await page.getByRole('button', { name: 'Pause' }).click();
  await until(
    () => look(page, ({ excerpt, window }) => excerpt?.subframe(window[0]) && excerpt.subframe(window[1] - 1) && true),
    Boolean,
  );
  return look(page, (state) => state.window[0]);
}

test('play holds a frame to be read, goes on from there and through an edit, and stops where it began', () =>
  site.open('#example=tdd_cell', async (page) => {
    await drawn(page);
    const still = await picture(page, 'spectrum');
    await page.selectOption('#pace', 'Real time');
    await page.click('#play');
    await reads(page, '#speed', /^[\d.]+× real time, could do [\d.]+×$/);
    await until(
      () => look(page, (state) => state.window[0]),
      (first) => first >= 100,
    );
    const held = await pause(page);
    await page.hover('#grid', { position: { x: 60, y: 100 } });
    await reads(page, '#element', new RegExp(`SFN ${(held / 10) % 1024}, subframe 0`));
    assert.equal(await look(page, (state) => state.measured?.first), held);

    await page.click('#play');
    const before = await playedTo(page, held + 20);
    await field(page, 'id').fill('9');
    const first = await until(
      () => look(page, ({ measured }) => (measured?.text.includes('id = 9') ? measured.first : -1)),
      (seen) => seen >= 0,
    );
    assert.ok(first >= before, `${first} after ${before}`);
    await page.click('#undo');
    await page.click('#stop');
    await until(
      () => picture(page, 'spectrum'),
      (seen) => seen === still,
    );
  }));

test('the timeline agrees with the grid beyond the end of the run, and a wide view stays full', () =>
  site.open('#example=loaded_cell&place=0,20,0,1200', async (page) => {
    await drawn(page);
    await page.selectOption('#pace', 'Slow motion');
    await page.click('#play');
    const seen = await until(
      () =>
        look(page, ({ excerpt, timeline }) => ({
          first: excerpt?.origin.first ?? 0,
          count: excerpt?.grid.subframes.length,
          page: timeline?.first ?? 0,
          prs: timeline?.lanes.find(({ name }) => name === 'prs')?.bursts.map(([start]) => Math.floor(start) % 160),
        })),
      ({ first, page }) => first >= 40 && page >= 40,
    );
    assert.equal(seen.count, 20);
    assert.ok(
      seen.prs?.every((start) => start < 10) && (seen.prs.length === 0) === seen.page % 160 > 0,
      JSON.stringify(seen),
    );
  }));

test('slow motion takes over from flat out without a long sleep, and the plots follow a new level', () =>
  site.open('#example=sub_prb', async (page) => {
    await drawn(page);
    await page.evaluate(() => {
      const [wait, sleeps] = [setTimeout, /** @type {number[]} */ ([])];
      /** @type {(act: () => void, ms: number) => unknown} */
      const noting = (act, ms) => sleeps.push(ms) && wait(act, ms);
      Object.assign(globalThis, { sleeps, setTimeout: noting });
    });
    await page.selectOption('#pace', 'Flat out');
    await page.click('#play');
    await playedTo(page, 1000);
    await page.selectOption('#pace', 'Slow motion');
    await playedTo(page, (await look(page, (state) => state.playhead)) + 1);
    await playedTo(page, (await look(page, (state) => state.playhead)) + 1);
    assert.ok((await page.evaluate(() => Math.max(...Reflect.get(globalThis, 'sleeps')))) <= 1000);

    const canvas = page.locator('#power');
    await canvas.evaluate((/** @type {HTMLCanvasElement} */ own) => {
      const labels = new Set();
      Object.assign(own.getContext('2d') ?? {}, { fillText: (/** @type {string} */ text) => labels.add(text) });
      Object.assign(own, { labels });
    });
    await rewrite(page, '"scfdma_modulator"', '"scfdma_modulator"\nlevel_dbfs = -90');
    await until(() => canvas.evaluate((own) => [...Reflect.get(own, 'labels')]), /−1[01]\d/);
  }));

test('another flowgraph starts at its first frame, even during play', () =>
  site.open('#example=lte_m&place=119,10,0,300', async (page) => {
    await drawn(page);
    await page.click('#play');
    await playedTo(page, 130);
    await pick(page, '#picker', 'prs');
    await drawn(page);
    assert.deepEqual(
      [await page.innerText('#play'), await page.getAttribute('#timeline', 'aria-valuenow')],
      ['Play', '0'],
    );
  }));
