// The diagram.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { linkTo, shipped, startSite } from './support.js';
import { becomes, drawn, look, pick, reads, rewrite, selectBlock, settled, source, until, write } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** @type {(page: Page, from: string, to: string) => Promise<void>} */
async function wire(page, from, to) {
  await page.locator(`[data-name=${from}] + .outlet`).dragTo(page.locator(`[data-name=${to}]`));
}

/** @type {(page: Page, type: string, name: string) => Promise<void>} */
async function add(page, type, name) {
  await pick(page, '#add-block', type);
  await until(
    () => look(page, (state) => state.selected[1]),
    (seen) => seen === name,
  );
}

/** @type {(page: Page, name: string) => Promise<void>} */
async function rename(page, name) {
  await page.getByLabel('Name', { exact: true }).fill(name);
  await page.keyboard.press('Enter');
  await until(
    () => look(page, (state) => state.selected[1]),
    (seen) => seen === name,
  );
}

test('a flowgraph is built from nothing, with advice that fits the page', () =>
  site.open('#example=prs', async (page) => {
    await pick(page, '#picker', 'Empty');
    await reads(page, '#problems', /no blocks; choose Add block/);
    await add(page, 'crs_source', 'crs');
    await add(page, 're_mapper', 'mapper');
    await add(page, 'ofdm_modulator', 'ofdm');
    await add(page, 'file_sink', 'file_sink');
    await drawn(page);
    assert.equal(await page.innerText('#problems'), '');
    site.lteflow(['run', '-'], await source(page));
    assert.equal(readFileSync(site.path('file_sink.sigmf-data')).length, 19200 * 8);
    await rewrite(page, 'subframes = 10', '');
    await reads(page, '#problems', /set subframes at the top of the flowgraph$/);
  }));

test('arrow keys choose nothing', () =>
  site.open('#example=prs', async (page) => {
    for (const opener of ['#picker', '#add-block']) {
      for (const key of ['ArrowDown', 'Enter', 'ArrowDown', 'ArrowDown', 'Escape']) {
        await (key === 'Enter' ? page.press(opener, key) : page.keyboard.press(key));
      }
    }
    assert.equal(await source(page), shipped.prs);
  }));

test('blocks are added, connected and removed, and comments survive', () =>
  site.open(
    linkTo(
      '# Top\n[blocks.crs] # its own\ntype = "crs_source"\n\n# The mapper\n[blocks.mapper]\ntype = "re_mapper"\ninputs = [\n    "crs",\n]\n',
    ),
    async (page) => {
      await add(page, 'prs_source', 'prs');
      assert.match(await source(page), /"crs",\n {4}"prs",\n\]\n\n\[blocks.prs\]\ntype = "prs_source"\n$/);
      await add(page, 'qam_source', 'qam');
      await wire(page, 'qam', 'mapper');
      await reads(page, '#legend', /Data/);
      await selectBlock(page, 'crs');
      await page.getByRole('button', { name: 'Remove the block crs' }).click();
      await reads(page, '#legend', /^PRS\sData$/);
      assert.match(
        await source(page),
        /^# Top\n# its own\n\n# The mapper\n\[blocks.mapper\]\n.*\ninputs = \[\n {4}"prs",\n\]\n/,
      );
    },
  ));

test('a wire is never doubled, replaces the old one before a sink, and can be removed', () =>
  site.open('#example=prs', async (page) => {
    await drawn(page);
    await wire(page, 'ofdm', 'out');
    await wire(page, 'crs', 'sync');
    await reads(page, '#toast', /sync is a source/);
    assert.equal(await source(page), shipped.prs);
    await add(page, 'awgn', 'awgn');
    await wire(page, 'awgn', 'out');
    await becomes(page, /inputs = \["awgn"\]\npath.*"awgn"\ninputs = \["ofdm"\]\n$/s);

    await page.getByRole('button', { name: 'Wire from crs to mapper' }).focus();
    await page.locator('.link:focus .cross').click();
    await becomes(page, /inputs = \["sync", "prs"\]/);

    await write(page, shipped.prs.replace('"crs_source"', '"crs_source"\ninputs = ["sync"]'));
    await reads(page, '#problems', /error/);
    await selectBlock(page, 'crs');
    await page.getByRole('button', { name: 'Remove the key inputs' }).click();
    await becomes(page, shipped.prs);
  }));

test('a block or a cell is renamed and removed wherever it is named, and a cell is added', () =>
  site.open('#example=positioning', async (page) => {
    await selectBlock(page, 'prs_a');
    await rename(page, 'near');
    const renamed = await becomes(page, shipped.positioning.replaceAll('prs_a', 'near'));
    await page.getByRole('button', { name: 'cell b' }).click();
    await rename(page, 'north');
    await becomes(page, renamed.replaceAll('"b"', '"north"').replace('\nb =', '\nnorth ='));
    await add(page, 'cell', 'b');
    await becomes(page, /^b = \{ id = 3, n_prb = 50 \}$/m);
    await settled(page);
    await page.locator('[data-name=near]').press('Delete');
    await becomes(page, /^(?!.*near)/s);

    await write(page, shipped.pusch.replace('"scfdma"]', '"scfdma.0"]'));
    await settled(page);
    for (const name of ['dmrs', 'scfdma']) {
      await selectBlock(page, name);
      await rename(page, `${name}1`);
    }
    await becomes(page, shipped.pusch.replace(/(dmrs|scfdma)(?=["\]])/g, '$11').replace('"scfdma1"]', '"scfdma1.0"]'));
  }));
