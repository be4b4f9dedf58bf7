// The grid, the timeline and the plots.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { linkTo, selfContained, shipped, startSite } from './support.js';
import { drawn, look, pick, picture, reads, until } from './user.js';

/** @import { Page } from 'playwright-core' */

const site = await startSite();
after(site.close);

/** @type {(page: Page, pattern: RegExp, ...keys: string[]) => Promise<string>} */
async function cardAfter(page, pattern, ...keys) {
  for (const key of keys) await page.press('#grid', key);
  return reads(page, '#element', pattern);
}

/** @type {(t: number, l: number, k: number) => string} */
const around = (t, l, k) => `&place=${t + l / 14},${1 / 14},${k},1`;

/**
 * The card of one element, which a link has zoomed in on.
 * @type {(link: string, pattern: RegExp) => Promise<void>}
 */
const cardAt = (link, pattern) =>
  site.open(link, async (page) => {
    await reads(page, '#grid-cell', /Cell/);
    await until(() => page.hover('#grid').then(() => page.innerText('#element')), pattern);
  });

test('every shipped flowgraph is drawn without a complaint', async () => {
  for (const [name] of selfContained) {
    await site.open(`#example=${name}`, async (page) => {
      await until(
        () =>
          look(
            page,
            ({ good, timeline, measured, excerpt }) =>
              timeline && measured && (excerpt || good?.graph.grids.length === 0),
          ),
        Boolean,
      );
      assert.equal(await page.locator('#plots-note:visible, #problems > *').count(), 0, name);
    });
  }
});

test('the keyboard reaches one element, which has the native value', () =>
  site.open('#example=prs', async (page) => {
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

test('a muted, dropped or postponed signal is marked, and its card gives the reason and the key', async () => {
  const muted = shipped.lte_m
    .replace('subframes = 160', 'subframes = 640')
    .replace('group_len', 'muting = "10"\ngroup_len');
  await site.open(linkTo(muted), async (page) => {
    await reads(page, '#legend', /muted/i);
    const gaps = await look(page, (state) => state.timeline?.lanes.at(-1)?.gaps.map(({ start, end }) => [start, end]));
    assert.deepEqual(gaps?.slice(0, 2), [
      [161, 165],
      [201, 205],
    ]);
    const { width = 0 } = (await page.locator('#timeline').boundingBox()) ?? {};
    // The lanes' names take some 100 pixels.
    const position = { x: 100 + (163 / 640) * (width - 154), y: 85 };
    await page.hover('#timeline', { position });
    assert.match(`${await page.getAttribute('#timeline', 'title')}`, /^PRS is muted/);
    await page.click('#timeline', { position });
    await cardAfter(page, /SFN 16, .*PRS is muted: the occasion's muting bit is 0. See muting.$/s, 'ArrowLeft');
  });
  const rss = shipped.lte_m.replace('prb_start = 6', 'prb_start = 11\nvalid_subframes = "1011111111"');
  await cardAt(linkTo(rss) + around(5, 3, 140), /RSS is dropped: its PRBs meet PSS, SSS or PBCH. See prb_start/);
  await cardAt(linkTo(rss) + around(1, 3, 140), /RSS is postponed: .* See valid_subframes/);
  await cardAt(`#example=cell${around(2, 4, 20)}`, /PDSCH is dropped: prs has some of its PRBs. See prb_start/);
});

test('a card says what an element of a coded channel or a test model carries', async () => {
  // TS 36.213 table 7.1.7.2.1-1 has 19848 bits for I_TBS 18 on 50 PRBs.
  await cardAt(`#example=cell${around(1, 3, 20)}`, /^PDSCH.*19848 bits in 64QAM at code rate 0\.\d+ for RNTI/s);
  await cardAt(`#example=cell${around(5, 3, 1)}`, /SIB1.*bits in QPSK .* RNTI 65535/s);
  await cardAt(`#example=cell${around(0, 6, 300)}`, /PSS: N_ID\^\(2\) = 1/);
  await cardAt(`#example=cell${around(10, 9, 300)}`, /Part 2 of 4 of the MIB/);
  const dci =
    'subframes = 10\nblocks.dci = { type = "pdcch_source", rnti = 77, bits = "101100111000", cce_start = 0, aggregation_level = 1 }';
  const [, l, k] = JSON.parse(site.lteflow(['grid', '-', '--count', '1'], dci)).re[0];
  await cardAt(linkTo(dci) + around(0, l, k), /DCI of 12 bits for RNTI 77, on 1 CCE from 0: 101100111000/);
  await cardAt(linkTo(site.lteflow(['new', 'e-tm3.1'])) + around(1, 3, 20), /PDSCH: Scrambled zeros in 64QAM/);
});

test('NB-IoT and the uplink channels have their cards and lanes', async () => {
  await cardAt(`#example=nbiot${around(5, 4, 3)}`, /NPSS: .*port 2000/s);
  await cardAt(`#example=nbiot${around(10, 3, 3)}`, /Repetition 2 of 8 of block 1 of 8 of the MIB-NB/);
  await cardAt(`#example=uplink${around(0, 1, 120)}`, /^PUSCH \(near\).*TBS 4264, 16QAM/s);
  await site.open('#example=uplink', async (page) => {
    await drawn(page);
    const starts = await look(page, ({ timeline }) => timeline?.lanes.at(-1)?.bursts.map(([start]) => start));
    assert.deepEqual(starts, [1, 11, 21, 31]);
  });
});

test('a click on the timeline jumps there', () =>
  site.open('#example=prs', async (page) => {
    await drawn(page);
    await page.locator('#timeline').click({ position: { x: 900, y: 8 } });
    await page.locator('#grid').hover();
    await reads(page, '#element', /SFN 1[45], /);
  }));

test('the element that was clicked is the one that RE enlarges', () =>
  site.open('#example=loaded_cell', async (page) => {
    await drawn(page);
    await page.click('#grid', { position: { x: 300, y: 200 } });
    const card = await reads(page, '#element', /l = /);
    await page.hover('#grid', { position: { x: 700, y: 30 } });
    await page.click('[data-unit=re]');
    await reads(page, '#constellation-caption', /^\d\d? REs$/);
    assert.equal(await page.innerText('#element'), card);
  }));

test('the keys step by the symbols that a subframe has, and the card follows a page', async () => {
  await site.open(linkTo(shipped.prs.replace('id = 301', 'cp = "extended"')), async (page) => {
    await drawn(page);
    await cardAfter(page, /l = 1,.*subframe 5/s, 'ArrowRight');
    await cardAfter(page, /l = 1,.*subframe 7/s, 'Shift+ArrowRight', 'Shift+ArrowRight');
    await cardAfter(page, /l = 1,.*SFN 1, subframe 7/s, 'PageDown');
  });
  await site.open('#example=mbsfn&place=0,2,0,300', async (page) => {
    await drawn(page);
    await cardAfter(page, /l = 0,.*subframe 1/s, 'ArrowUp');
    await cardAfter(page, /l = 13,.*subframe 0/s, 'ArrowLeft');
    await cardAfter(page, /l = 12,.*subframe 0/s, 'ArrowLeft');
  });
});

test('the constellation of a PUSCH has its transform undone', () =>
  site.open(linkTo(shipped.pusch.replace('16qam', '64qam')), async (page) => {
    await reads(page, '#constellation-caption', /despread/);
    const points = await look(page, ({ excerpt }) =>
      excerpt?.grid.subframes.flatMap(({ owner, despread }) =>
        [...owner].flatMap((own, i) =>
          own === 2 ? `${[0, 1].map((part) => (despread[2 * i + part] * 42 ** 0.5).toFixed(2))}` : [],
        ),
      ),
    );
    const levels = [-7, -5, -3, -1, 1, 3, 5, 7].map((level) => level.toFixed(2));
    assert.deepEqual(new Set(points), new Set(levels.flatMap((re) => levels.map((im) => `${re},${im}`))));
  }));

test('every signal has a lane, and every port is in the menu', async () => {
  const names = Array.from({ length: 14 }, (_, ue) => `a_long_name_for_the_ue_${ue}`);
  const blocks = names.map((name, ue) => `${name} = { type = "dmrs_generator", prb_start = ${ue}, prb_count = 1 }`);
  const text = `cell.n_prb = 25\n[blocks]\n${blocks.join('\n')}\nmapper = { type = "re_mapper", inputs = ${JSON.stringify(names)} }`;
  await site.open(linkTo(text), async (page) => {
    await until(async () => (await page.locator('#timeline').boundingBox())?.height, /^190$/);
  });
  await site.open('#example=prs&place=50,10,0,600', async (page) => {
    await drawn(page);
    assert.deepEqual(await page.locator('#grid-port option').allInnerTexts(), ['All', '0', '6']);
  });
});

test('the scale of powers fits the grid, and a pin ends with its flowgraph', () =>
  site.open(linkTo(shipped.prs.replace('duration = 2', 'power_db = -40')), async (page) => {
    await drawn(page);
    await page.selectOption('#grid-mode', 'power');
    await reads(page, '#legend', /^−42 dB\s+3 dB/);
    await page.locator('#legend').getByText('CRS').click();
    await page.waitForSelector('#legend [aria-pressed=true]');
    await pick(page, '#picker', 'lte_m');
    await reads(page, '#legend', /RSS/);
    assert.equal(await page.locator('#legend [aria-pressed=true]').count(), 0);
    await page.goto(`${site.url}#example=prs${around(0, 0, 1)}`);
    await reads(page, '#constellation-caption', /^1 RE$/);
  }));

test('a plot is enlarged and read by keyboard, and has the bandwidth that the command measures', () =>
  site.open('#example=cell', async (page) => {
    site.record(shipped.cell, 'subframes=10');
    const native = JSON.parse(site.lteflow(['plot', '--json', 'cell.sigmf-meta'])).occupied_bandwidth_hz;
    await reads(page, '#spectrum-caption', new RegExp(`^99 % in ${(native / 1e6).toFixed(3)} MHz$`));
    await page.press('#spectrum', 'Shift+ArrowRight');
    await reads(page, '#spectrum-caption', /^0.96 MHz: −\d/);
    const enlarge = page.getByRole('button', { name: 'Enlarge: Spectrum' });
    await enlarge.click();
    assert.ok(((await page.locator('#spectrum').boundingBox())?.width ?? 0) > 900);
    await enlarge.click();
  }));

test('on a phone nothing is wider than the screen, and a finger leaves its reading', () =>
  site.visit(
    '#example=csi_rs_32_ports',
    async (page) => {
      await drawn(page);
      await page.tap('#spectrum');
      await reads(page, '#spectrum-caption', /MHz: /);
      for (const tab of await page.getByRole('tab').all()) {
        await tab.tap();
        await picture(page);
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);
      }
    },
    { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true },
  ));
