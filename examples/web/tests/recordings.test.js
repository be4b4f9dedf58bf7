// Recordings that are dropped on the page.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { linkTo, shipped, startSite } from './support.js';
import { becomes, download, drop, reads, settled, source, until } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** @type {(name: string, id: number, ...changes: string[]) => void} */
const recordCell = (name, id, ...changes) =>
  site.record(
    shipped.cell,
    `blocks.out.path=${name}`,
    `cell.id=${id}`,
    'cell.n_prb=6',
    'subframes=40',
    'blocks.pdsch.mcs=5',
    ...changes,
  );

/** @type {(name: string) => string[]} */
const pair = (name) => [`${name}.sigmf-meta`, `${name}.sigmf-data`];

/** @type {(page: Page, megahertz: string) => Promise<void>} */
async function enterRate(page, megahertz) {
  await page.fill('#scan-rate', megahertz);
  await page.press('#scan-rate', 'Enter');
}

/** @type {(name: string, from: string | RegExp, to: string) => void} */
const amend = (name, from, to) =>
  writeFileSync(site.path(name), readFileSync(site.path(name), 'utf8').replace(from, to));

test('pairs are matched by name, what is left out is told, and SIB1 is shown', () =>
  site.open('#example=prs', async (page) => {
    recordCell('one.sigmf-meta', 11, 'blocks.out.format=ci16', 'blocks.sib.tac=4711');
    recordCell('two.sigmf-meta', 22);
    writeFileSync(site.path('README.md'), 'About these.');
    writeFileSync(site.path('mine.toml'), shipped.pusch);
    await drop(page, 'README.md', 'two.sigmf-data', 'one.sigmf-meta', 'mine.toml', 'two.sigmf-meta', 'one.sigmf-data');
    await reads(page, '#cells', /11\s+FDD\s+normal\s+6\s+1\s+0\s+0\s.*11\s+001-01\s+4711\s+\d+\s+7\s+no/s);
    await reads(page, '#scan-note', /2 recordings .* left out: README.md/);
    assert.equal(await source(page), shipped.pusch);
    await page.selectOption('#scan-recording', 'two.sigmf-meta');
    await reads(page, '#cells', /22\s+FDD/);
    await page.fill('#scan-offset', '700');
    await page.press('#scan-offset', 'Enter');
    await reads(page, '#cells', /No cell was found|offset/);
  }));

test('a wrong rate is overruled, `core:dataset` is followed, and an error names its pair', () =>
  site.open('#example=prs', async (page) => {
    recordCell('wrong.sigmf-meta', 33);
    amend(
      'wrong.sigmf-meta',
      /"core:sample_rate": [\d.]+/,
      '"core:sample_rate": 3000000, "core:dataset": "samples.bin"',
    );
    writeFileSync(site.path('samples.bin'), readFileSync(site.path('wrong.sigmf-data')));
    await drop(page, 'wrong.sigmf-meta');
    await reads(page, '#cells', /Now add its samples, samples.bin/);
    await drop(page, 'samples.bin');
    await reads(page, '#cells', /No cell was found/);
    await enterRate(page, '1.92');
    await reads(page, '#cells', /33\s+FDD.*warning/s);
    assert.equal(await page.inputValue('#scan-rate'), '1.92');
    amend('wrong.sigmf-meta', 'cf32_le', 'cf17_le');
    await drop(page, 'wrong.sigmf-meta');
    await reads(page, '#cells', /wrong.sigmf-meta.*cf17_le/s);
  }));

test('what is no recording is called so, and what a raw one lacks is asked for once', () =>
  site.open('#example=prs', async (page) => {
    writeFileSync(site.path('a.png'), 'PNG');
    await drop(page, 'a.png');
    await reads(page, '#scan-note', /Not a recording, and left out: a.png, a picture/);
    // No script can make a folder, so this one has a folder's entry.
    await page.evaluate(() => {
      const { prototype } = DataTransferItem;
      const [entry, dataTransfer] = [prototype.webkitGetAsEntry, new DataTransfer()];
      dataTransfer.items.add(new File([], 'captures'));
      Object.assign(prototype, { webkitGetAsEntry: () => ({ isDirectory: true, name: 'captures' }) });
      dispatchEvent(new DragEvent('drop', { dataTransfer }));
      prototype.webkitGetAsEntry = entry;
    });
    await reads(page, '#scan-note', /captures, a folder/);

    recordCell('capture.bin', 44);
    recordCell('cell_1_92Msps.cf32', 55);
    recordCell('cell.WAV', 66);
    await drop(page, 'cell.WAV');
    await reads(page, '#cells', /66\s+FDD/);
    await drop(page, 'capture.bin');
    await reads(page, '#cells', /If capture.bin holds raw samples, choose their format/);
    await page.selectOption('#scan-format', 'cf32');
    await reads(page, '#cells', /Nothing tells the sample rate of capture.bin/);
    await enterRate(page, '1.92');
    await reads(page, '#cells', /44\s+FDD/);
    await drop(page, 'cell_1_92Msps.cf32');
    await reads(page, '#cells', /55\s+FDD/);
    await enterRate(page, '');
    await reads(page, '#cells', /Nothing tells the sample rate/);
  }));

test('the grid of a cell without a MIB has its guesses marked, and Back returns to the scan', () =>
  site.open('#example=lte_m', async (page) => {
    site.record(shipped.prs, 'subframes=20', 'cell.n_prb=15');
    await drop(page, ...pair('prs'));
    await page.getByRole('button', { name: 'Show its grid' }).waitFor();
    await until(async () => page.url(), /tab=scan/);
    await page.getByRole('button', { name: 'Show its grid' }).click();
    await becomes(page, /guesses.*^crs_ports = 1 {2}# a guess: no MIB/ms);
    await reads(page, '#grid-cell', /^Cell 301/);
    await page.goBack();
    await page.getByRole('button', { name: 'Show its grid' }).waitFor();
    await becomes(page, shipped.lte_m);
  }));

test('an NB-IoT cell is listed', () =>
  site.open('#example=prs', async (page) => {
    site.record(shipped.nbiot, 'subframes=100');
    await drop(page, ...pair('nbiot'));
    await reads(page, '#cells', /^NB-IoT cell.*66\s+standalone\s+1\s+0\s/s);
  }));

test('a search that was stopped can be run again', () =>
  site.open('#example=prs', async (page) => {
    recordCell('again.wav', 77);
    // The Worker is kept waiting, so that the search takes long on any machine.
    await page.evaluate(() => {
      const { postMessage } = Worker.prototype;
      Worker.prototype.postMessage = function (message) {
        if (message.name === 'scan') Worker.prototype.postMessage = postMessage;
        else postMessage.call(this, message);
      };
    });
    await drop(page, 'again.wav');
    await until(() => page.evaluate(() => `${Worker.prototype.postMessage}`), /native code/);
    await page.locator('.busy', { hasText: 'recording' }).getByRole('button').click();
    await reads(page, '#cells', /was stopped/);
    await page.click('#scan-again');
    await reads(page, '#cells', /77\s+FDD/);
  }));

test('arrival times and a verdict are those of the command', () =>
  site.open('#example=prs', async (page) => {
    site.record(shipped.three_sites, 'subframes=30', ...['a', 'b', 'c'].map((cell) => `cells.${cell}.n_prb=6`));
    const native = JSON.parse(
      site.lteflow(['arrivals', 'three_sites.sigmf-meta', '--flowgraph', 'three_sites.sigmf-meta', '--json']),
    );
    await drop(page, ...pair('three_sites'));
    await page.selectOption('#scan-task', 'arrivals');
    const shown = (await reads(page, '#cells', /Position: /)).replaceAll('−', '-');
    assert.equal(native.cells.length, 3);
    for (const { id, rstd_ns } of native.cells) {
      assert.ok(Math.abs(Number(new RegExp(`^${id}\\s+CRS\\s+(\\S+)`, 'm').exec(shown)?.[1]) - rstd_ns) < 0.5, shown);
    }
    assert.ok(Math.abs(Number(/x = (\S+)/.exec(shown)?.[1]) - native.position.x) < 0.5, shown);

    await page.selectOption('#scan-task', 'model');
    const model = site
      .lteflow(['new', 'e-tm3.1', '--bandwidth', '1.4'])
      .replace('inputs = ["ofdm"]\npath', 'inputs = ["noise"]\npath');
    for (const [snr, verdict] of [
      [40, 'PASS'],
      [15, 'FAIL'],
    ]) {
      site.record(model, `blocks.noise={ type = "awgn", inputs = ["ofdm"], snr_db = ${snr} }`);
      await drop(page, ...pair('e-tm3.1_1.4MHz'));
      const table = await reads(page, '#cells', new RegExp(`^E-TM3.1, 1.4 MHz, FDD: ${verdict}`));
      const evm = Number(/EVM, 64QAM\s+(\S+) %/.exec(table)?.[1]);
      assert.ok(Math.abs(evm / (100 * 10 ** (-snr / 20)) - 1) < 0.2, table);
    }
    await page.selectOption('#scan-task', 'cells');
  }));

test('a dropped file is a `file_source`', () =>
  site.open(
    linkTo(
      'subframes = 40\n[blocks]\nin = { type = "file_source", path = "some/late.wav" }\nout = { type = "null_sink", inputs = ["in"] }',
    ),
    async (page) => {
      await reads(page, '#problems', /late.wav.*has not been dropped on the page/);
      recordCell('late.wav', 88);
      await drop(page, 'late.wav');
      await reads(page, '#power-caption', /RMS/);

      await page.getByRole('tab', { name: 'Scan' }).click();
      await page.click('#scan-source');
      await becomes(page, /^subframes = 40 /m);
      await settled(page);
      await page.click('#open-download');
      await page.selectOption('#download-container', 'wav');
      await page.selectOption('#download-format', 'ci16');
      await download(page, site.folder, () => page.click('#download-recording'));
      assert.ok(readFileSync(site.path('late_out.wav')).equals(readFileSync(site.path('late.wav'))));
    },
  ));
