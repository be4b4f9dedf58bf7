// The map.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { linkTo, shipped, startSite } from './support.js';
import { look, reads, rewrite, source, until } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** The shipped scene, with its cells placed by their delays. */
const UNPLACED = shipped.positioning.replace(/, position = \[.*\]/g, '');

/** @type {(page: Page) => Promise<number[]>} */
const errors = async (page) => (await reads(page, '#fix-error', / m$/)).split(' or ').map(Number.parseFloat);

test('the receiver is found wherever it is dragged, and a reload keeps it there', () =>
  site.open('#example=tdd_cell', async (page) => {
    await page.getByRole('tab', { name: 'Signal' }).press('ArrowRight');
    await page.waitForSelector('#no-scene');
    assert.equal(await source(page), shipped.tdd_cell);
    await page.click('#open-scene');
    await reads(page, '#fix-true', /^0.0, 0.0 m$/);
    const map = page.locator('#map');
    await map.dragTo(map, { targetPosition: { x: 560, y: 250 } });
    const receiver = await look(page, (state) => state.receiver ?? []);
    const place = new RegExp(`^${receiver.map((part) => `${part}.0`.replace('-', '−')).join(', ')} m$`);
    await reads(page, '#fix-true', place);
    assert.ok(Math.hypot(...receiver) > 200 && (await errors(page))[0] < 10);
    assert.equal(await source(page), shipped.positioning);
    await until(
      async () => page.url(),
      (url) => url.endsWith(`receiver=${receiver}`),
    );
    await page.reload();
    await reads(page, '#fix-true', place);
  }));

test('where three cells give two solutions, both errors are shown', () =>
  site.open('#example=positioning&tab=positioning&receiver=-36,-755', async (page) => {
    await reads(page, '#fix-notes', /three cells give two solutions/);
    const [first, second] = await errors(page);
    assert.ok(first > 100 && second < 30, `${first}, ${second}`);
    assert.ok(await page.locator('#scene .hint').evaluate((hint) => hint.scrollWidth <= hint.clientWidth));
  }));

test('the receiver stays on the map when the cells move in', () =>
  site.open(
    `${linkTo(UNPLACED.replace('3002.08', '900').replace('5003.46', '800'))}&tab=positioning&receiver=1679,94`,
    async (page) => {
      await reads(page, '#fix-true', /^1679/);
      // The arrow keys keep it within the map.
      await page.press('#map', 'ArrowUp');
      await reads(page, '#fix-true', /^1679.0, 114.0/);
    },
  ));

test('a receiver with a cell of its own, channels in series and an early cell are placed rightly', async () => {
  for (const text of [
    UNPLACED.replace('source = "prs_b"', 'cell = "b", config_index = 2, duration = 2'),
    shipped.positioning
      .replace('delay_ns = 5003.46', 'delay_ns = 4003.46')
      .replace('"air_c"]', '"more"]')
      .concat('more = { type = "channel", inputs = ["air_c"], delay_ns = 1000 }'),
    UNPLACED.replace('5003.46', '-5003'),
  ]) {
    await site.open(`${linkTo(text)}&tab=positioning&receiver=100,50`, async (page) => {
      assert.ok(Math.min(...(await errors(page))) < 15, await page.innerText('#scene'));
    });
  }
});

test('a cell beyond the search gets a hint, and Stop leaves no old figures', () =>
  site.open(`${linkTo(UNPLACED.replace('5003.46', '25000'))}&tab=positioning`, async (page) => {
    await reads(page, '#fix-notes', /Cell c arrives at 25.0 µs, but rx_c searches only ±20.0 µs. Raise its search_us/);
    await rewrite(page, 'subframes = 10', 'subframes = 10000');
    await page.locator('.busy', { hasText: 'position' }).getByRole('button').click();
    await reads(page, '#map-note', /was stopped/);
    assert.equal(await page.innerText('#arrivals'), '');
  }));
