// What a person does on the page, and what they see.

import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';

/** @import { Page } from 'playwright-core' */

/**
 * Waits until `look` gives what `holds` accepts, and gives that.
 * @template T
 * @param {() => Promise<T>} look
 * @param {RegExp | ((seen: T) => unknown)} holds
 */
export async function until(look, holds) {
  for (let tries = 0; ; tries++) {
    const seen = await look();
    if (holds instanceof RegExp ? holds.test(`${seen}`) : holds(seen)) return seen;
    assert.ok(tries < 1200, `waited for ${holds}, but saw ${`${seen}`.slice(0, 2000)}`);
    await setTimeout(50);
  }
}

/** @type {(page: Page, selector: string, pattern: RegExp) => Promise<string>} */
export const reads = (page, selector, pattern) => until(() => page.locator(selector).innerText(), pattern);

/** @type {(page: Page) => Promise<string>} */
export const source = (page) => page.inputValue('#text');

/** Waits until the grid and the plots are there. */
export const drawn = (/** @type {Page} */ page) => reads(page, '#power-caption', /RMS|silent/);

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
export const rewrite = async (page, from, to) => page.fill('#text', (await source(page)).replace(from, to));
