// The grid, the plots, downloads and the receivers.

import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { shipped, startSite } from './support.js';
import { drawn, picture, reads, source, until } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** @type {(name: string) => string} */
const inFolder = (name) => join(site.folder, name);

test('every shipped flowgraph is drawn without a complaint', () =>
  site.visit('', async (page) => {
    for (const [name, text] of Object.entries(shipped).filter(([, text]) => !/^[^#]*"(file|sdr)_source"/m.test(text))) {
      await page.selectOption('#picker', name);
      const isShown = async (/** @type {string[]} */ [url, text]) => {
        const { state } = await import(`${url}app/store.js`);
        return state.excerpt?.origin.text === text && state.measured?.text === text;
      };
      await until(() => page.evaluate(isShown, [site.url, text]), Boolean);
      assert.equal(await page.locator('.note:visible, #problems > *').count(), 0, name);
    }
  }));

test('the keyboard reaches one element, which has the native value', () =>
  site.visit('#example=prs', async (page) => {
    await drawn(page);
    await reads(page, '#legend', /PRS/);
    await page.selectOption('#grid-port', '6');
    const grid = page.locator('#grid');
    await grid.hover({ position: { x: 110, y: 100 } });
    for (let step = 0; step < 14; step++) await grid.press('+');
    await grid.press('ArrowUp');
    for (let step = 0; step < 6 && !/port 6/.test(await page.innerText('#element')); step++) {
      await grid.press('ArrowUp');
      await picture(page);
    }
    const card = await reads(page, '#element', /^PRS\s+TS 36.211 6.10.4\s+port 6/);
    const [, re, sign, im, l, k] =
      /(\S+) ([+−]) (\S+)j.*l = (\d+), k = (\d+).*subframe 0/s.exec(card) ?? assert.fail(card);
    const row = site
      .lteflow(['grid', '-', '--format', 'csv'], shipped.prs)
      .match(new RegExp(`^0,0,6,${l},${k},.*`, 'm'));
    const native = row?.[0]
      .split(',')
      .slice(5, 7)
      .map((part) => Number(part).toFixed(4));
    assert.deepEqual(
      [re, `${sign}${im}`].map((part) => Number(part.replace('−', '-')).toFixed(4)),
      native,
    );
    const [cursor, whole] = await Promise.all([page.locator('#cursor').boundingBox(), grid.boundingBox()]);
    assert.ok(cursor && whole && cursor.width > 0.8 * whole.width && cursor.height > 0.8 * whole.height);
  }));

test('a click on the timeline jumps there', () =>
  site.visit('#example=prs', async (page) => {
    await drawn(page);
    const timeline = page.locator('#timeline');
    await timeline.click({ position: { x: 900, y: 8 } });
    await page.locator('#grid').hover();
    await reads(page, '#element', /SFN 1[45], /);
  }));

test('play streams until it is stopped, and shows its speed', () =>
  site.visit('#example=tdd_cell', async (page) => {
    await drawn(page);
    const still = await picture(page, 'spectrum');
    await page.click('#play');
    await reads(page, '#speed', /^[\d.]+× real time, could do [\d.]+×$/);
    assert.notEqual(await picture(page, 'spectrum'), still);
    await page.getByRole('button', { name: 'Stop', exact: true }).first().click();
    await until(
      () => picture(page, 'spectrum'),
      (seen) => seen === still,
    );
  }));

/** @type {(page: Page, button: string, count: number) => Promise<string[]>} */
async function download(page, button, count) {
  /** @type {string[]} */
  const names = [];
  page.on('download', (file) =>
    file.saveAs(inFolder(file.suggestedFilename())).then(() => names.push(file.suggestedFilename())),
  );
  await page.click(button);
  await until(
    async () => names.length,
    (length) => length === count,
  );
  page.removeAllListeners('download');
  return names.sort();
}

test('a download is the recording that the command makes', () =>
  site.visit('#example=tdd_cell', async (page) => {
    await drawn(page);
    await page.click('#open-download');
    await page.selectOption('#download-format', 'ci16');
    assert.deepEqual(await download(page, '#download-recording', 2), ['tdd_cell.sigmf-data', 'tdd_cell.sigmf-meta']);
    // The flowgraph in the metadata makes the recording again.
    site.lteflow([
      'run',
      'tdd_cell.sigmf-meta',
      '--set',
      'blocks.out.path=again.sigmf-meta',
      '--set',
      'blocks.out.format=ci16',
    ]);
    const [ours, theirs] = ['tdd_cell', 'again'].map((name) => {
      const metadata = JSON.parse(readFileSync(inFolder(`${name}.sigmf-meta`), 'utf8'));
      delete metadata.global['lteflow:flowgraph'];
      return { metadata, parts: new Int16Array(Uint8Array.from(readFileSync(inFolder(`${name}.sigmf-data`))).buffer) };
    });
    assert.deepEqual(ours.metadata, theirs.metadata);
    assert.equal(ours.parts.length, 40 * 7680 * 2 * 2);
    assert.equal(
      ours.parts.findIndex((part, index) => !(Math.abs(part - theirs.parts[index]) <= 1)),
      -1,
    );

    await page.selectOption('#download-container', 'raw');
    assert.deepEqual(await download(page, '#download-recording', 1), ['tdd_cell.cs16']);
    assert.ok(readFileSync(inFolder('tdd_cell.cs16')).equals(readFileSync(inFolder('tdd_cell.sigmf-data'))));
    await page.selectOption('#download-container', 'mat');
    assert.deepEqual(await download(page, '#download-recording', 1), ['tdd_cell.mat']);
    const blocks = `in = { type = 'file_source', path = 'tdd_cell.mat' }
      out = { type = 'file_sink', inputs = ['in'], path = 'back.cs16' }`;
    site.lteflow(['run', '-'], `[blocks]\n${blocks}`);
    assert.ok(readFileSync(inFolder('back.cs16')).equals(readFileSync(inFolder('tdd_cell.cs16'))));
    await download(page, '#download-toml', 1);
    assert.equal(readFileSync(inFolder('tdd_cell.toml'), 'utf8'), shipped.tdd_cell);
  }));

test('the receiver is found wherever it is dragged', () =>
  site.visit('', async (page) => {
    await drawn(page);
    await page.getByRole('tab', { name: 'Positioning' }).click();
    await reads(page, '#fix-true', /^0.0, 0.0 m$/);
    const map = page.locator('#map');
    await map.dragTo(map, { targetPosition: { x: 560, y: 250 } });
    const place = await reads(page, '#fix-true', /^(?!0.0, 0.0)/);
    const [truth, found] = [place, await page.innerText('#fix-found')].map((text) =>
      text.replaceAll('−', '-').split(', ').map(Number.parseFloat),
    );
    assert.ok(
      Math.hypot(...truth) > 200 && Math.hypot(truth[0] - found[0], truth[1] - found[1]) < 10,
      `${truth}; ${found}`,
    );
    assert.equal(await source(page), shipped.positioning);
  }));

test('a dropped recording is scanned, and what it lacks is asked for', () =>
  site.visit('', async (page) => {
    const changes = [
      'blocks.out.path=cell.sigmf-meta',
      'blocks.out.format=ci8',
      'blocks.mapper.antennas=1',
      'cell.id=123',
      'start_sfn=40',
    ];
    site.lteflow(['run', '-', ...changes.flatMap((change) => ['--set', change])], shipped.tdd_cell);
    await drawn(page);
    const files = await page.evaluateHandle(async () => {
      const files = new DataTransfer();
      for (const name of ['cell.sigmf-meta', 'cell.sigmf-data']) {
        files.items.add(new File([await (await fetch(`files/${name}`)).blob()], name));
      }
      return files;
    });
    await page.dispatchEvent('body', 'drop', { dataTransfer: files });
    await reads(page, '#cells', /123\s+TDD\s+normal\s+25\s+\d\s+40\s+0\s/);
    await page.fill('#scan-offset', '1000');
    await page.press('#scan-offset', 'Enter');
    await reads(page, '#cells', /No cell was found/);

    for (const [index, name] of ['cell.WAV', 'cell.mat'].entries()) {
      const keys = [`blocks.out.path=${name}`, `cell.id=${200 + index}`];
      site.lteflow(['run', '-', ...keys.flatMap((key) => ['--set', key])], shipped.tdd_cell);
      await page.setInputFiles('#scan-files', inFolder(name));
      await reads(page, '#cells', new RegExp(`${200 + index}\\s+TDD`));
    }

    writeFileSync(inFolder('quiet.ci8'), new Uint8Array(100_000));
    await page.setInputFiles('#scan-files', inFolder('quiet.ci8'));
    await reads(page, '#cells', /nothing tells the sample rate of `quiet.ci8`/);
    await page.fill('#scan-rate', '1.92');
    await page.press('#scan-rate', 'Enter');
    await reads(page, '#cells', /No cell was found/);
  }));

test('on a phone nothing is wider than the screen', () =>
  site.visit(
    '#example=csi_rs_32_ports',
    async (page) => {
      await drawn(page);
      for (const tab of await page.getByRole('tab').all()) {
        await tab.tap();
        await picture(page);
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
      }
    },
    { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true },
  ));
