// What a person does on the page, and what they see.

import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';

/** @import { Page } from 'playwright-core' */

/** Seconds after which a wait fails. No test depends on being quicker. */
export const PATIENCE = Number(process.env.PATIENCE ?? 120);

/**
 * Waits until `look` gives what `holds` accepts, and gives that.
 * @template T
 * @param {() => Promise<T>} look
 * @param {RegExp | ((seen: T) => unknown)} holds
 */
export async function until(look, holds) {
  for (const end = Date.now() + 1e3 * PATIENCE; ; ) {
    const seen = await look();
    if (holds instanceof RegExp ? holds.test(`${seen}`) : holds(seen)) return seen;
    assert.ok(Date.now() < end, `waited for ${holds}, but saw ${JSON.stringify(seen)?.slice(0, 2000)}`);
    await setTimeout(25);
  }
}

/** @type {(page: Page, selector: string, pattern: RegExp) => Promise<string>} */
export const reads = (page, selector, pattern) => until(() => page.locator(selector).innerText(), pattern);

/**
 * Something of the page's state, for what only a canvas shows.
 * @template T
 * @param {Page} page
 * @param {(state: import('../page/app/store.js').State) => T} pick
 * @returns {Promise<T>}
 */
export const look = (page, pick) => page.evaluate(`import('./app/store.js').then(({ state }) => (${pick})(state))`);

/**
 * The editor has only the lines in view in the document.
 * @type {(page: Page) => Promise<string>}
 */
export const source = (page) => look(page, (state) => state.text);

/** @type {(page: Page, expected: string | RegExp) => Promise<string>} */
export const becomes = (page, expected) =>
  until(() => source(page), typeof expected === 'string' ? (seen) => seen === expected : expected);

/** Waits until the form and the diagram are those of the text, which has no error. */
export const settled = (/** @type {Page} */ page) =>
  until(() => look(page, (state) => state.good?.text === state.text && !state.error), Boolean);

/** @type {(page: Page, text: string) => Promise<void>} */
export async function write(page, text) {
  await page.focus('#text');
  await page.keyboard.press('Control+a');
  await (text ? page.keyboard.insertText(text) : page.keyboard.press('Delete'));
  await becomes(page, text);
}

/** @type {(page: Page, text: string) => Promise<void>} */
export async function typeAtEnd(page, text) {
  await page.focus('#text');
  await page.keyboard.press('Control+End');
  await page.keyboard.type(text);
}

/**
 * Opens a list by its button, and makes one choice after another.
 * @type {(page: Page, opener: string, ...labels: string[]) => Promise<void>}
 */
export async function pick(page, opener, ...labels) {
  await page.click(opener);
  for (const label of labels) await page.locator(`#choices b:text-is("${label}")`).first().click();
}

/**
 * Saves a download's files in a folder, and gives their names.
 * @type {(page: Page, folder: string, act: () => Promise<unknown>, count?: number) => Promise<string[]>}
 */
export async function download(page, folder, act, count = 1) {
  /** @type {string[]} */
  const names = [];
  page.on('download', (file) =>
    file.saveAs(join(folder, file.suggestedFilename())).then(() => names.push(file.suggestedFilename())),
  );
  await act();
  await until(
    async () => names.length,
    (length) => length === count,
  );
  page.removeAllListeners('download');
  return names.sort();
}

/**
 * Drops files of the site's folder on the page.
 * @type {(page: Page, ...names: string[]) => Promise<void>}
 */
export const drop = (page, ...names) =>
  page.evaluate(async (names) => {
    const dataTransfer = new DataTransfer();
    for (const name of names) dataTransfer.items.add(new File([await (await fetch(`files/${name}`)).blob()], name));
    document
      .getElementById('text')
      ?.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, names);

/** Waits until the grid and the plots are there. */
export async function drawn(/** @type {Page} */ page) {
  await until(
    () =>
      look(
        page,
        ({ text, excerpt, timeline, measured }) => timeline && excerpt?.origin.text === text && measured?.text === text,
      ),
    Boolean,
  );
  await page.evaluate(() => new Promise(requestAnimationFrame));
}

/** @type {(page: Page, id?: string) => Promise<string>} */
export const picture = (page, id = 'grid') =>
  page.evaluate(async (id) => {
    await new Promise(requestAnimationFrame);
    return /** @type {HTMLCanvasElement} */ (document.getElementById(id)).toDataURL();
  }, id);

/** @type {(page: Page, name: string) => Promise<void>} */
export const selectBlock = (page, name) => page.getByRole('button', { name: new RegExp(`^${name}, `) }).click();

/** @type {(page: Page, key: string) => import('playwright-core').Locator} */
export const field = (page, key) =>
  page
    .locator('#form .field', { has: page.locator(`span:text-is("${key}")`) })
    .locator('input, select')
    .first();

/** @type {(page: Page, from: string | RegExp, to: string) => Promise<void>} */
export const rewrite = async (page, from, to) => write(page, (await source(page)).replace(from, to));
