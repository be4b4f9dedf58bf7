// A server for dist/ on loopback, a headless browser, and the native command to compare with.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, delimiter, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deflateRawSync } from 'node:zlib';
import { chromium, firefox } from 'playwright-core';
import { look, PATIENCE, until } from './user.js';

/** @import { BrowserContextOptions, Page } from 'playwright-core' */

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const DIST = join(ROOT, 'examples/web/dist');
/** The page is served from deep in a site, and with no type for the module, as a plain host might. */
const FOLDER = '/some/folder/';
/** @type {Record<string, string>} */
const TYPES = { '.html': 'text/html', '.js': 'text/javascript', '.css': 'text/css', '.svg': 'image/svg+xml' };

/** The text of each shipped flowgraph, by name. */
export const shipped = Object.fromEntries(
  readdirSync(join(ROOT, 'flowgraphs'))
    .filter((file) => file.endsWith('.toml'))
    .map((file) => [file.replace('.toml', ''), readFileSync(join(ROOT, 'flowgraphs', file), 'utf8')]),
);

/** Those that a browser can run by itself. */
export const selfContained = Object.entries(shipped).filter(([, text]) => !/^[^#]*"(file|sdr)_source"/m.test(text));

/** @type {(text: string) => string} */
export const linkTo = (text) => `#flowgraph=${deflateRawSync(text).toString('base64url')}`;

/** @type {(variable: string, names: string[]) => string} */
function findProgram(variable, names) {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const path = process.env[variable] ?? folders.flatMap((at) => names.map((name) => join(at, name))).find(existsSync);
  return path ?? assert.fail(`${names[0]} is not on PATH; name it in ${variable}`);
}

/** Each with its background networking off. */
const LAUNCHERS = {
  chromium: () =>
    chromium.launch({
      executablePath: findProgram('CHROMIUM', ['chromium', 'chromium-browser', 'google-chrome']),
      args: ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((part) => `--disable-${part}`),
    }),
  // This channel drives a stock Firefox, by WebDriver BiDi. From Playwright 1.65 it needs a newer one than ESR 153.
  firefox: () =>
    firefox.launch({
      channel: 'moz-firefox',
      executablePath: findProgram('FIREFOX', ['firefox-esr', 'firefox']),
      firefoxUserPrefs: {
        'network.dns.disabled': true,
        'network.captive-portal-service.enabled': false,
        'services.settings.server': 'data:,#remote-settings-dummy/v1',
        'dom.push.connection.enabled': false,
        'dom.ipc.processPrelaunch.enabled': false,
      },
    }),
};

/** @param {keyof typeof LAUNCHERS} browserName */
export async function startSite(browserName = 'chromium') {
  const folder = mkdtempSync(join(tmpdir(), 'lteflow-web-'));
  const server = createServer((request, response) => {
    const { pathname } = new URL(request.url ?? '', 'http://localhost');
    const path = pathname.slice(FOLDER.length) || 'index.html';
    // What the native command has written is there for the page to compare with.
    const file = path.startsWith('files/') ? join(folder, basename(path)) : join(DIST, path);
    if (!pathname.startsWith(FOLDER) || !existsSync(file)) return void response.writeHead(404).end();
    response.writeHead(200, { 'content-type': TYPES[extname(file)] ?? 'application/octet-stream' });
    response.end(readFileSync(file));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', () => resolve(null)));
  const url = `http://127.0.0.1:${/** @type {import('node:net').AddressInfo} */ (server.address()).port}${FOLDER}`;
  const browser = await LAUNCHERS[browserName]();
  /** @type {string[]} Anything on a page's console, and any request that leaves its folder, is a failure. */
  const complaints = [];

  /** @type {(address: string, options?: BrowserContextOptions) => Promise<Page>} */
  async function newPage(address, options) {
    const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
    context.setDefaultTimeout(1e3 * PATIENCE);
    context.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
    context.on('weberror', (error) => complaints.push(`${error.error().stack}`));
    context.on(
      'request',
      (to) => /^(blob|data):/.test(to.url()) || to.url().startsWith(url) || complaints.push(to.url()),
    );
    const page = await context.newPage();
    await page.goto(new URL(address, url).href);
    return page;
  }

  /** @type {Page | undefined} */
  let shared;

  return {
    url,
    browser,
    folder,

    /** @type {(name: string) => string} */
    path: (name) => join(folder, name),

    /**
     * Uses a new page, as on a first visit.
     * @template T
     * @param {string} address
     * @param {(page: Page) => Promise<T>} use
     * @param {BrowserContextOptions} [options]
     */
    async visit(address, use, options) {
      const page = await newPage(address, options);
      try {
        return await use(page);
      } finally {
        await page.context().close();
        assert.deepEqual(complaints.splice(0), []);
      }
    },

    /**
     * Follows a link in a page that is loaded already, which saves a second.
     * @param {string} link
     * @param {(page: Page) => Promise<unknown>} use
     */
    async open(link, use) {
      const isNew = !shared;
      shared ??= await newPage(link);
      const page = shared;
      try {
        const before = isNew ? 0 : await look(page, (state) => state.openings);
        // The address must differ from the last.
        if (!isNew) await page.goto(`${url}${link}&visit=${before}`);
        await until(
          () => look(page, (state) => (state.good || state.error ? state.openings : 0)),
          (seen) => seen > before,
        );
        await use(page);
        await page.keyboard.press('Escape');
        await page.mouse.move(0, 0);
      } catch (error) {
        shared = undefined;
        await page.context().close();
        throw error;
      } finally {
        assert.deepEqual(complaints.splice(0), []);
      }
    },

    /**
     * Runs the native command in the folder, and gives its output.
     * @param {string[]} args
     * @param {string} [input]
     */
    lteflow: (args, input) =>
      execFileSync(process.env.LTEFLOW ?? join(ROOT, 'target/debug/lteflow'), args, {
        cwd: folder,
        input,
        stdio: 'pipe',
        encoding: 'utf8',
        maxBuffer: 1 << 28,
      }),

    /**
     * Has the command run a flowgraph with these keys changed.
     * @type {(text: string, ...changes: string[]) => void}
     */
    record(text, ...changes) {
      this.lteflow(['run', '-', ...changes.flatMap((change) => ['--set', change])], text);
    },

    async close() {
      await browser.close();
      server.close();
      rmSync(folder, { recursive: true });
    },
  };
}
