// Text, forms, diagram and links.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { deflateRawSync } from 'node:zlib';
import { shipped, startSite } from './support.js';
import { drawn, field, picture, reads, rewrite, selectBlock, source, until } from './user.js';

const site = await startSite();
after(site.close);

/** @type {(text: string) => string} */
const linkTo = (text) => `#flowgraph=${deflateRawSync(text).toString('base64url')}`;

test('a key that is edited changes the grid, and a bad one keeps the last picture', () =>
  site.visit('#example=prs', async (page) => {
    await drawn(page);
    await reads(page, '#legend', /PRS/);
    await page.locator('#timeline').focus();
    const before = await picture(page);
    await rewrite(page, /^n_prb = \d+/m, 'n_prb = 15');
    await reads(page, '#grid-cell', /15 PRBs/);
    assert.equal(await field(page, 'n_prb').inputValue(), '15');
    const good = await picture(page);
    assert.notEqual(good, before);

    await rewrite(page, 'n_prb = 15', 'n_prb = 500');
    await reads(page, '#problems', /^error: `n_prb` is 500.*6 to 110/s);
    const line = (await source(page)).split('\n').findIndex((line) => line.includes('500')) + 1;
    assert.equal(await page.innerText('#error-line'), `${line}`);
    assert.equal(await field(page, 'n_prb').getAttribute('aria-invalid'), 'true');
    assert.equal(await picture(page), good);
  }));

test('a form changes its key, and nothing else of the text', () =>
  site.visit('#example=loaded_cell', async (page) => {
    const text = shipped.loaded_cell;
    const becomes = (/** @type {string} */ expected) =>
      until(
        () => source(page),
        (seen) => seen === expected,
      );
    await field(page, 'n_prb').fill('25');
    const narrow = await becomes(text.replace('n_prb = 100', 'n_prb = 25'));
    await field(page, 'cp').selectOption('extended');
    await reads(page, '#grid-cell', /25 PRBs, FDD, extended/);
    await field(page, 'cp').selectOption('');
    await becomes(narrow);
    await selectBlock(page, 'mapper');
    await field(page, 'power_db').fill('-3');
    await becomes(narrow.replace('control = true }', 'control = true, power_db = -3 }'));
    await field(page, 'power_db').fill('');
    await becomes(narrow);
  }));

test('blocks are added, connected and removed, and comments survive', () =>
  site.visit('', async (page) => {
    const text = `# Top
[blocks.crs] # gone with its line
type = "crs_source"

# The mapper
[blocks.mapper]
type = "re_mapper"
inputs = [
    "crs",
]
`;
    await drawn(page);
    await page.fill('#text', text);
    await reads(page, '#legend', /^CRS$/);
    await page.selectOption('#add-block', 'prs_source');
    await reads(page, '#legend', /PRS/);
    await reads(page, '#form-title', /^prs/);
    assert.match(await source(page), /"crs",\n {4}"prs",\n\]\n\n\[blocks.prs\]\ntype = "prs_source"\n$/);

    await page.selectOption('#add-block', 'qam_source');
    await reads(page, '#form-title', /^qam/);
    await page.locator('[data-name=qam] + .outlet').dragTo(page.locator('[data-name=mapper]'));
    await reads(page, '#legend', /Data/);

    await selectBlock(page, 'crs');
    await page.getByRole('button', { name: 'Remove the block crs' }).click();
    await reads(page, '#legend', /^PRS\sData$/);
    assert.match(await source(page), /^# Top\n\n# The mapper\n\[blocks.mapper\]\n.*\ninputs = \[\n {4}"prs",\n\]\n/);
    await page.click('#undo');
    await reads(page, '#legend', /^CRS/);
  }));

test('a link restores its flowgraph', async () => {
  const text = `${shipped.pusch}\n# π/2 ✓ 100 % & more\n`;
  const link = await site.visit('', async (page) => {
    await drawn(page);
    await page.fill('#text', text);
    await page.click('#share');
    return until(async () => page.url(), /#flowgraph=/);
  });
  await site.visit(link, async (page) => {
    await reads(page, '#grid-cell', /uplink/);
    assert.equal(await source(page), text);
    await page.goto(link.slice(0, -40));
    await reads(page, '#toast', /damaged/);
    await page.goto(site.url + linkTo(' '.repeat(50 << 20)));
    await reads(page, '#toast', /limit of 1 MiB/);
    assert.equal(await source(page), text);
  });
});

test('markup in a name, a comment or a link stays text', () => {
  const markup = '<img src=x onerror=alert(1)><b id=injected>';
  const text = `# ${markup}
subframes = 10
[cells."${markup}"]
[blocks]
"${markup}" = { type = "crs_source" }
__proto__ = { type = "re_mapper", inputs = ["${markup}"] }
ofdm = { type = "ofdm_modulator", inputs = ["__proto__"] }
"</pre>${markup}" = { type = "file_sink", inputs = ["ofdm"], path = "${markup}.cf32" }
`;
  return site.visit(linkTo(text), async (page) => {
    await drawn(page);
    await selectBlock(page, '__proto__');
    await page.locator('#grid').hover({ position: { x: 47, y: 100 } });
    for (const part of ['#purpose', '#legend', '#tables', '#form', '#sink-note', '#text-colours', '#element']) {
      await reads(page, part, /<img src=x/);
    }
    await rewrite(page, 'crs_source', markup);
    await reads(page, '#problems', /unknown block type `<img/);
    await page.goto(`${site.url}#example=${markup}`);
    await reads(page, '#toast', /<img src=x/);
    assert.equal(await page.locator('#injected, img[src=x]').count(), 0);
  });
});

test('a link that asks for a huge run is shown, and its download refused', () =>
  site.visit(linkTo(shipped.loaded_cell.replace(/^subframes = \d+/m, 'subframes = 1000000000000')), async (page) => {
    await drawn(page);
    await page.click('#open-download');
    await page.click('#download-recording');
    await reads(page, '#download-outcome', /too many: the limit in a browser is 1 GiB/);
  }));

test('work that takes long has a bar with Stop, and the page goes on', () => {
  const heavy = shipped.prs
    .replace(/^subframes = \d+/m, 'subframes = 10000')
    .replace('"ofdm_modulator"', '"ofdm_modulator"\nfft_size = 32768')
    .replace('"re_mapper"', '"re_mapper"\nantennas = 4');
  return site.visit(linkTo(heavy), async (page) => {
    await reads(page, '#legend', /PRS/);
    await page.locator('#timeline').press('End');
    const bar = page.locator('.busy', { hasText: 'Measuring the samples' });
    await until(() => bar.locator('progress').getAttribute('value'), /^0\./);
    await bar.getByRole('button', { name: 'Stop' }).click();
    await reads(page, '#plots-note', /was stopped/);
    await page.selectOption('#picker', 'pusch');
    await reads(page, '#grid-cell', /uplink/);
    await page.waitForSelector('#plots-note', { state: 'hidden' });
  });
});
