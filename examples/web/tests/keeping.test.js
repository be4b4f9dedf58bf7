// Reloads, drafts and links.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { linkTo, shipped, startSite } from './support.js';
import {
  becomes,
  download,
  drawn,
  pick,
  reads,
  rewrite,
  selectBlock,
  source,
  typeAtEnd,
  until,
  write,
} from './user.js';

const site = await startSite();
after(site.close);

test('a reload at any moment keeps the text, even an empty one', () =>
  site.visit('#example=prs', async (page) => {
    await drawn(page);
    await typeAtEnd(page, '# A sentence.');
    await page.reload();
    await becomes(page, `${shipped.prs}# A sentence.`);
    await reads(page, '#picker', /^prs \(edited\)$/);
    await write(page, '');
    await page.reload();
    await reads(page, '#problems', /choose Add block, or open a flowgraph/);
    assert.equal(await source(page), '');
    await pick(page, '#picker', 'pusch');
    await becomes(page, shipped.pusch);
  }));

test('an edit is found again after another flowgraph, by Back, by the picker and in a new tab', () =>
  site.open('#example=prs', async (page) => {
    await typeAtEnd(page, '# mine');
    const mine = await becomes(page, `${shipped.prs}# mine`);
    await pick(page, '#picker', 'pusch');
    await becomes(page, shipped.pusch);
    assert.ok(await page.isDisabled('#undo'));
    await page.goBack();
    await becomes(page, mine);
    assert.ok(await page.isEnabled('#undo'));
    await page.click('#open-download');
    assert.deepEqual(await download(page, site.folder, () => page.click('#download-toml')), ['prs.toml']);
    await page.keyboard.press('Escape');

    // Two tabs that edit one draft each keep their own text.
    const other = await page.context().newPage();
    await other.goto(site.url);
    await becomes(other, /./);
    await pick(other, '#picker', 'prs (edited)');
    await becomes(other, mine);
    await typeAtEnd(other, ' there');
    await becomes(other, /there$/);
    await other.close();
    await typeAtEnd(page, ' here');
    await page.click('#picker');
    assert.equal(await page.locator('#choices b:text-is("prs (edited)")').count(), 2);
  }));

test('a link holds the view', async () => {
  let [link, card] = ['', ''];
  await site.open('#example=lte_m', async (page) => {
    await drawn(page);
    await page.locator('#timeline').press('End');
    await page.click('[data-unit=prb]');
    await page.selectOption('#grid-port', '6');
    await page.selectOption('#grid-mode', 'phase');
    await selectBlock(page, 'rss');
    await page.press('#grid', 'ArrowUp');
    card = await reads(page, '#element', /SFN 15/);
    await page.getByRole('tab', { name: 'Positioning' }).click();
    link = await until(async () => page.url(), /tab=positioning/);
  });
  await site.visit(link, async (page) => {
    await page.waitForSelector('#no-scene');
    await page.getByRole('tab', { name: 'Signal' }).click();
    await drawn(page);
    await until(
      async () => page.url(),
      (url) => url === link.replace('&tab=positioning', ''),
    );
    await page.press('#grid', 'ArrowUp');
    const place = (/** @type {string} */ text) => /PRB \d+|SFN.*/g[Symbol.match](text);
    assert.deepEqual(place(await reads(page, '#element', /SFN/)), place(card));
    assert.deepEqual([await page.inputValue('#grid-port'), await page.inputValue('#grid-mode')], ['6', 'phase']);
    await reads(page, '#form-title', /rss_source/);
  });
});

test('a link that is damaged, too large or senseless loses nothing', () =>
  site.open('#example=pusch&place=NaN,1&tab=x&port=-1&selected=x', async (page) => {
    await drawn(page);
    await page.goto(site.url + linkTo(shipped.prs).slice(0, -40));
    await reads(page, '#toast', /damaged/);
    await page.goto(site.url + linkTo(' '.repeat(50 << 20)));
    await reads(page, '#toast', /limit of 1 MiB/);
    assert.equal(await source(page), shipped.pusch);
  }));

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
  return site.open(`${linkTo(text)}&place=0,0,0,1`, async (page) => {
    await drawn(page);
    await selectBlock(page, '__proto__');
    await page.hover('#grid');
    for (const part of ['#purpose', '#legend', '#tables', '#form', '#sink-note', '#text', '#element']) {
      await reads(page, part, /<img src=x/);
    }
    await rewrite(page, 'crs_source', markup);
    await reads(page, '#problems', /unknown block type <img/);
    await page.goto(`${site.url}#example=${markup}`);
    await reads(page, '#toast', /<img src=x/);
    assert.equal(await page.locator('#injected, img[src=x]').count(), 0);
  });
});

test('work that takes long has a bar with Stop, and the page goes on', () => {
  const heavy = shipped.prs
    .replace(/^subframes = \d+/m, 'subframes = 10000')
    .replace('"ofdm_modulator"', '"ofdm_modulator"\nfft_size = 32768')
    .replace('"re_mapper"', '"re_mapper"\nantennas = 4');
  return site.open(linkTo(heavy), async (page) => {
    await reads(page, '#legend', /PRS/);
    await page.locator('#timeline').press('End');
    const bar = page.locator('.busy', { hasText: 'Measuring the samples' });
    await until(() => bar.locator('progress').getAttribute('value'), /^0\./);
    await bar.getByRole('button', { name: 'Stop' }).click();
    await reads(page, '#plots-note', /was stopped/);
    await pick(page, '#picker', 'pusch');
    await reads(page, '#grid-cell', /uplink/);
    await page.waitForSelector('#plots-note', { state: 'hidden' });
  });
});

test('a browser that lacks a part says so, or does without', () =>
  site.visit('embed.html', async (page) => {
    // What Safari 16.4 lacks.
    await page.addInitScript(() => {
      Reflect.deleteProperty(CanvasRenderingContext2D.prototype, 'reset');
      Reflect.deleteProperty(globalThis, 'OffscreenCanvas');
      for (const name of ['ariaSelected', 'ariaPressed', 'ariaLabel', 'role'])
        Reflect.deleteProperty(Element.prototype, name);
      if (location.search === '?scalar') WebAssembly.validate = () => false;
      if (location.search !== '?unclonable') return;
      const { postMessage } = Worker.prototype;
      Worker.prototype.postMessage = function (message) {
        if (message.module) throw new DOMException('The module cannot be cloned.', 'DataCloneError');
        postMessage.call(this, message);
      };
    });
    await page.goto(`${site.url}#example=prs&selected=blocks,prs`);
    await drawn(page);
    await reads(page, '#power-caption', /RMS/);
    await reads(page, '[role=tab][aria-selected=true]', /Signal/);
    await page.waitForSelector('[data-name=prs][aria-pressed=true]');
    await page.goto(`${site.url}?scalar`);
    await reads(page, '#grid-note', /needs a browser with WebAssembly SIMD/);
    await page.goto(`${site.url}?unclonable`);
    await reads(page, '#grid-note', /could not start.*cannot be cloned/s);
  }));
