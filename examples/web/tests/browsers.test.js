// The main paths, in each browser.

import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { shipped, startSite } from './support.js';
import { becomes, drawn, field, pick, picture, reads, typeAtEnd, until } from './user.js';

for (const name of /** @type {const} */ (['chromium', 'firefox'])) {
  test(`${name} opens, edits, links, downloads and scans`, async (t) => {
    const site = await startSite(name);
    t.after(site.close);
    await site.visit('', async (page) => {
      await drawn(page);
      await pick(page, '#picker', 'tdd_cell');
      await reads(page, '#grid-cell', /TDD/);
      await drawn(page);
      const before = await picture(page);

      await field(page, 'id').fill('123');
      await reads(page, '#grid-cell', /^Cell 123/);
      assert.notEqual(await picture(page), before);
      await typeAtEnd(page, '# π/2 & 100 %');
      const text = await becomes(page, `${shipped.tdd_cell.replace(/^id = \d+/m, 'id = 123')}# π/2 & 100 %`);

      await page.click('#share');
      await reads(page, '#toast', /^The link is/);
      const link = await until(async () => page.url(), /#flowgraph=/);
      await page.evaluate(() => localStorage.clear());
      await page.goto(`${site.url}embed.html`);
      await reads(page, 'body', /^19200 samples/);
      await page.goto(link);
      await becomes(page, text);
      await reads(page, '#picker', /^tdd_cell$/);
      await drawn(page);

      await page.click('#open-download');
      await page.selectOption('#download-container', 'wav');
      await page.click('#download-recording');
      // Playwright hears of no download in a stock Firefox, so the file is taken from the link that was saved.
      const saved = await page
        .locator('a[download="tdd_cell.wav"]')
        .evaluate(async (/** @type {HTMLAnchorElement} */ link) => {
          const reader = new FileReader();
          reader.readAsDataURL(await (await fetch(link.href)).blob());
          return new Promise((resolve) => reader.addEventListener('load', () => resolve(reader.result)));
        });
      writeFileSync(site.path('tdd_cell.wav'), `${saved}`.split(',')[1], 'base64');
      assert.equal(JSON.parse(site.lteflow(['scan', '--json', 'tdd_cell.wav'])).cells[0].id, 123);
      await page.keyboard.press('Escape');

      await page.setInputFiles('#scan-files', site.path('tdd_cell.wav'));
      await reads(page, '#cells', /123\s+TDD\s+normal\s+25\s/);
    });
  });
}
