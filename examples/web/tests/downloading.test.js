// Downloads.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { linkTo, shipped, startSite } from './support.js';
import { becomes, download, drawn, pick, reads, settled, source } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** @type {(page: Page, count?: number) => Promise<string[]>} */
const saveRecording = (page, count) => download(page, site.folder, () => page.click('#download-recording'), count);

/** @type {(ours: Buffer, theirs: Buffer, Parts?: typeof Int16Array | typeof Int8Array) => void} */
function assertEqualToRounding(ours, theirs, Parts = Int16Array) {
  const [one, other] = [ours, theirs].map((bytes) => new Parts(Uint8Array.from(bytes).buffer));
  assert.equal(one.length, other.length);
  assert.equal(
    one.findIndex((/** @type {number} */ part, /** @type {number} */ index) => Math.abs(part - other[index]) > 1),
    -1,
  );
}

test('the TOML and the metadata each make a download again', () =>
  site.open('#example=tdd_cell', async (page) => {
    await page.click('#open-download');
    await page.selectOption('#download-format', 'ci16');
    await page.fill('#download-length', '20');
    const names = await download(page, site.folder, () => page.press('#download-length', 'Enter'), 2);
    assert.deepEqual(names, ['tdd_cell.sigmf-data', 'tdd_cell.sigmf-meta']);
    const read = () => names.map((name) => readFileSync(site.path(name)));
    const [data, metadata] = read();
    assert.equal(data.length, 20 * 7680 * 2 * 4);
    await download(page, site.folder, () => page.click('#download-toml'));
    writeFileSync(site.path('page.sigmf-meta'), metadata);
    for (const flowgraph of ['tdd_cell.toml', 'page.sigmf-meta']) {
      site.lteflow(['run', flowgraph]);
      assertEqualToRounding(data, read()[0]);
      assert.deepEqual(JSON.parse(`${metadata}`), JSON.parse(`${read()[1]}`));
    }
    assert.equal(await source(page), shipped.tdd_cell);
  }));

test('the dialog starts with what the flowgraph writes, and a radio gives way to a file', async () => {
  await site.open('#example=hackrf_loop', async (page) => {
    await page.click('#open-download');
    assert.deepEqual(
      [await page.inputValue('#download-container'), await page.inputValue('#download-format')],
      ['raw', 'ci8'],
    );
    await download(page, site.folder, () => page.click('#download-toml'));
    assert.equal(readFileSync(site.path('hackrf_loop.toml'), 'utf8'), shipped.hackrf_loop);
  });
  await site.open('#example=radio', async (page) => {
    await page.click('#open-download');
    await page.fill('#download-length', '2');
    await page.selectOption('#download-container', 'raw');
    await page.selectOption('#download-format', 'ci8');
    assert.deepEqual(await saveRecording(page), ['radio.cs8']);
    const ours = readFileSync(site.path('radio.cs8'));
    await download(page, site.folder, () => page.click('#download-toml'));
    assert.doesNotMatch(readFileSync(site.path('radio.toml'), 'utf8'), /^[^#\n]*sdr_sink/m);
    site.lteflow(['run', 'radio.toml']);
    assertEqualToRounding(ours, readFileSync(site.path('radio.cs8')), Int8Array);
  });
});

test('test models and reference channels are picked, and come in every kind of file', () =>
  site.open('#example=prs', async (page) => {
    await pick(page, '#picker', 'r.2');
    await page.locator('#choices b:text-is("10 MHz, TDD")').click();
    await becomes(page, site.lteflow(['new', 'r.2', '--duplex', 'tdd']));
    await pick(page, '#picker', 'a1-1', '5 MHz, FDD');
    await becomes(page, site.lteflow(['new', 'a1-1', '--bandwidth', '5']));
    await pick(page, '#picker', 'e-tm3.1', '1.4 MHz, FDD');
    site.record(
      await becomes(page, site.lteflow(['new', 'e-tm3.1', '--bandwidth', '1.4'])),
      'blocks.out.path=native.cs16',
    );
    await settled(page);
    await page.click('#open-download');
    for (const kind of ['wav', 'npy', 'mat', 'wv']) {
      await page.selectOption('#download-container', kind);
      await page.selectOption('#download-format', 'ci16');
      assert.deepEqual(await saveRecording(page), [`e-tm3.1_1.4MHz.${kind}`]);
      site.record(`[blocks]
        in = { type = 'file_source', path = 'e-tm3.1_1.4MHz.${kind}' }
        out = { type = 'file_sink', inputs = ['in'], path = 'back.cs16' }`);
      assertEqualToRounding(readFileSync(site.path('back.cs16')), readFileSync(site.path('native.cs16')));
    }
  }));

test('a link that asks for a huge run is shown, and its download refused', () =>
  site.open(linkTo(shipped.loaded_cell.replace(/^subframes = \d+/m, 'subframes = 1000000000000')), async (page) => {
    await drawn(page);
    await page.click('#open-download');
    await page.click('#download-recording');
    await reads(page, '#download-outcome', /too many: the limit in a browser is 1 GiB/);
  }));
