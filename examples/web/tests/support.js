// A server for dist/ on loopback, headless Chromium, and the native command to compare with.

import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, delimiter, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from 'playwright-core';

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

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const names = ['chromium', 'chromium-browser', 'google-chrome'];
  const path = process.env.CHROMIUM ?? folders.flatMap((at) => names.map((name) => join(at, name))).find(existsSync);
  return path ?? assert.fail('Chromium is not on PATH; name it in CHROMIUM');
}

export async function startSite() {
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
  const args = ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking'];
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: [...args, '--disable-component-update', '--disable-sync'],
  });

  return {
    url,
    browser,
    folder,

    /**
     * Uses a new page. Anything on its console, and any request that leaves its folder, is a failure.
     * @template T
     * @param {string} address
     * @param {(page: Page) => Promise<T>} use
     * @param {BrowserContextOptions} [options]
     */
    async visit(address, use, options) {
      const context = await browser.newContext({ viewport: { width: 1440, height: 900 }, ...options });
      /** @type {string[]} */
      const complaints = [];
      context.on('console', (message) => message.type() === 'error' && complaints.push(message.text()));
      context.on('weberror', (error) => complaints.push(`${error.error().stack}`));
      context.on(
        'request',
        (to) => /^(blob|data):/.test(to.url()) || to.url().startsWith(url) || complaints.push(to.url()),
      );
      try {
        const page = await context.newPage();
        await page.goto(new URL(address, url).href);
        return await use(page);
      } finally {
        await context.close();
        assert.deepEqual(complaints, []);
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

    async close() {
      await browser.close();
      server.close();
      rmSync(folder, { recursive: true });
    },
  };
}
