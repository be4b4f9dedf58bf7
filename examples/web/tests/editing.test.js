// The text, the forms, and their one history.

import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { linkTo, shipped, startSite } from './support.js';
import {
  becomes,
  drawn,
  field,
  look,
  picture,
  reads,
  rewrite,
  selectBlock,
  settled,
  source,
  typeAtEnd,
  until,
  write,
} from './user.js';

const site = await startSite();
after(site.close);

test('a key that is edited changes the grid, and a bad one keeps the last picture', () =>
  site.open('#example=prs', async (page) => {
    await drawn(page);
    await reads(page, '#legend', /PRS/);
    await page.locator('#timeline').focus();
    const before = await picture(page);
    await rewrite(page, /^n_prb = \d+/m, 'n_prb = 15');
    await reads(page, '#grid-cell', /15 PRBs/);
    assert.equal(await field(page, 'n_prb').inputValue(), '15');
    await drawn(page);
    const good = await picture(page);
    assert.notEqual(good, before);

    await rewrite(page, 'n_prb = 15', 'n_prb = 500');
    await reads(page, '#problems', /error: n_prb is 500.*6 to 110/s);
    const line = (await source(page)).split('\n').findIndex((line) => line.includes('500')) + 1;
    assert.equal(await page.innerText('#error-line'), `Line ${line}`);
    assert.equal(await page.innerText('.cm-lintRange-error'), '500');
    assert.equal(await field(page, 'n_prb').getAttribute('aria-invalid'), 'true');
    assert.equal(await picture(page), good);
  }));

test('undo and redo go a step at a time, through text, form and diagram', () =>
  site.open('#example=prs', async (page) => {
    const steps = [shipped.prs];
    await page.focus('#text');
    await page.keyboard.press('Control+End');
    await page.keyboard.insertText('# mine');
    steps.push(await becomes(page, `${shipped.prs}# mine`));
    await field(page, 'n_prb').selectText();
    await page.keyboard.type('500');
    steps.push(await becomes(page, steps[1].replace('n_prb = 50', 'n_prb = 500')));
    await page.keyboard.press('Control+z');
    await becomes(page, steps[1]);
    await until(() => field(page, 'n_prb').inputValue(), /^50$/);
    await page.keyboard.press('Control+Shift+z');
    await becomes(page, steps[2]);
    await page.locator('[data-name=sync]').press('Delete');
    steps.push(await becomes(page, /\["crs", "prs"\]/));
    for (const [button, order] of /** @type {const} */ ([
      ['#undo', [2, 1, 0]],
      ['#redo', [1, 2, 3]],
    ])) {
      for (const step of order) {
        await page.click(button);
        await becomes(page, steps[step]);
      }
      assert.ok(await page.isDisabled(button));
    }
  }));

test('a form changes its key, and nothing else of the text', () =>
  site.open('#example=loaded_cell', async (page) => {
    await field(page, 'n_prb').fill('25');
    const narrow = await becomes(page, shipped.loaded_cell.replace('n_prb = 100', 'n_prb = 25'));
    await field(page, 'cp').selectOption('extended');
    await reads(page, '#grid-cell', /25 PRBs, FDD, extended/);
    await field(page, 'cp').selectOption('');
    await becomes(page, narrow);
    await selectBlock(page, 'mapper');
    await field(page, 'power_db').fill('-3');
    await becomes(page, narrow.replace('control = true }', 'control = true, power_db = -3 }'));
    await field(page, 'power_db').fill('');
    await becomes(page, narrow);
  }));

test('a field that is emptied and filled again keeps its line, and no edit loses a comment', () =>
  site.open('#example=prs', async (page) => {
    await field(page, 'n_prb').press('End');
    for (const key of ['Backspace', 'Backspace']) await page.keyboard.press(key);
    await becomes(page, /^id = 301\n# 10 MHz, at 15.36 Msps\n/m);
    await page.keyboard.type('25');
    await becomes(page, shipped.prs.replace('n_prb = 50', 'n_prb = 25'));

    await write(
      page,
      `blocks.crs.type = '''crs_source''' # "quoted"\n[cell]\nmbsfn_subframes = [\n  1, # one\n  2, # two\n]\n`,
    );
    await settled(page);
    await field(page, 'mbsfn_subframes').fill('3');
    await becomes(page, /# "quoted"\n\[cell\]\n# one\n# two\nmbsfn_subframes = \[3\]\n$/);
  }));

test('a field takes what is plainly meant, is marked otherwise, and ignores the wheel', () =>
  site.open('#example=prs', async (page) => {
    await field(page, 'n_prb').click();
    await page.mouse.wheel(0, 120);
    await until(() => page.locator('#form').evaluate((form) => form.scrollTop), Boolean);
    assert.equal(await source(page), shipped.prs);
    await field(page, 'mbsfn_subframes').fill('1,2');
    await becomes(page, /^mbsfn_subframes = \[1, 2\]$/m);
    await field(page, 'si_unchanged').fill('0101');
    await becomes(page, /^si_unchanged = "0101"$/m);
    await settled(page);
    await field(page, 'mbsfn_subframes').fill('[1,');
    await field(page, 'id').fill('7');
    await reads(page, '#grid-cell', /^Cell 7/);
    await reads(page, '#form', /Not taken/);
    assert.equal(await field(page, 'mbsfn_subframes').getAttribute('aria-invalid'), 'true');
  }));

test('the form agrees with the text, or is disabled', () =>
  site.open(linkTo('[cell]\nn_prb = 50\nid = = 3'), async (page) => {
    await reads(page, '#problems', /Line 3/);
    assert.ok(await page.locator('#form').evaluate((form) => form.hasAttribute('inert')));
    const seed = '9007199254740993';
    await write(
      page,
      shipped.prs
        .replace('id = 301', 'cp = "Extended"')
        .concat(`[blocks.noise]\ntype = "awgn"\ninputs = ["ofdm"]\nsnr_db = 3\nseed = ${seed}\n`),
    );
    await until(() => field(page, 'cp').inputValue(), /^"extended"$/);
    await selectBlock(page, 'noise');
    assert.equal(await field(page, 'seed').inputValue(), seed);
    await field(page, 'seed').fill(`${seed}1`);
    await becomes(page, new RegExp(`seed = ${seed}1\n`));
  }));

test('an error leaves the caret in view, and room for the text', () =>
  site.open(linkTo(shipped.prs.replace('id = 301', 'id = 999')), async (page) => {
    await typeAtEnd(page, '# the end');
    await until(() => look(page, (state) => state.error?.line), /^10$/);
    const last = page.locator('.cm-line', { hasText: '# the end' });
    const boxes = () => Promise.all([last.boundingBox(), page.locator('#editor').boundingBox()]);
    await until(
      boxes,
      ([line, whole]) =>
        line && whole && line.y + line.height <= whole.y + whole.height + 1 && whole.height > 10 * line.height,
    );
  }));

test('keys, values and names are completed from the registry', () =>
  site.open('#example=prs', async (page) => {
    await typeAtEnd(page, '[blocks.air]\n');
    for (const [typed, offered] of [
      ['ty', 'type'],
      ['"chann', 'channel'],
      ['\ndelay', 'delay_ns'],
      ['5\ninputs = ["of', 'ofdm'],
    ]) {
      await page.keyboard.type(typed);
      await page.locator(`.cm-completionLabel`, { hasText: new RegExp(`^${offered}$`) }).click();
    }
    await becomes(page, /\[blocks.air\]\ntype = "channel"\ndelay_ns = 5\ninputs = \["ofdm"$/);
  }));
