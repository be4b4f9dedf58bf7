// lteflow.js against the native command.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { selfContained, shipped, startSite } from './support.js';
import { reads } from './user.js';

/** @import { Page } from 'playwright-core' */
/** @typedef {typeof import('../page/lteflow.js')} Api */
/** @typedef {Record<string, { type: string, inputs?: string[] }>} Blocks */

const site = await startSite();
after(site.close);
const API = `${site.url}lteflow.js`;

/** @type {(page: Page, text: string) => Promise<{ subframes?: number, blocks: Blocks }>} */
const tablesOf = (page, text) =>
  page.evaluate(
    async ([url, text]) => (await (await import(`${url}engine/engine.js`)).once('outline', text, {})).tables,
    [site.url, text],
  );

/**
 * The native run has files in place of all sinks, so it opens no radio and no socket.
 * @type {(page: Page, text: string) => Promise<void>}
 */
async function assertRunsAsNative(page, text) {
  const { blocks, subframes } = await tablesOf(page, text);
  const sinks = Object.keys(blocks).filter((name) => blocks[name].type.endsWith('_sink'));
  const first = sinks[0] ?? Object.keys(blocks).find((name) => /_(receiver|detector)$/.test(blocks[name].type));
  const probe = `{ type = "file_sink", inputs = ${JSON.stringify(blocks[first].inputs)}, path = "{antenna}.cf32" }`;
  const changes = [...sinks.map((name) => `blocks.${name}=`), `blocks.probe=${probe}`, `subframes=${subframes ?? 20}`];
  const native = JSON.parse(
    site.lteflow(['run', '-', '--json', ...changes.flatMap((change) => ['--set', change])], text),
  );

  const seen = await page.evaluate(
    async ({ api, text, subframes }) => {
      const { samples, sampleRate, reports } = await /** @type {Api} */ (await import(api)).run(text, { subframes });
      const channels = [];
      for (const [channel, ours] of samples.entries()) {
        const theirs = new Float32Array(await (await fetch(`files/${channel}.cf32`)).arrayBuffer());
        let [peak, error] = [0, 0];
        for (let index = 0; index < theirs.length; index++) {
          peak = Math.max(peak, Math.abs(theirs[index]));
          error = Math.max(error, Math.abs(theirs[index] - ours[index]));
        }
        channels.push({ length: ours.length, peak, error });
      }
      return { sampleRate, channels, reports };
    },
    { api: API, text, subframes: subframes ? undefined : 20 },
  );
  const expected = native.sinks.probe;
  assert.deepEqual([seen.sampleRate, seen.channels.length], [expected.sample_rate, expected.channels]);
  assert.ok(seen.channels.some(({ peak }) => peak > 0));
  for (const [channel, { length, peak, error }] of seen.channels.entries()) {
    assert.equal(4 * length, readFileSync(join(site.folder, `${channel}.cf32`)).length);
    assert.ok(error <= 1e-5 * peak, `channel ${channel} is off by ${error}, at a peak of ${peak}`);
  }
  /** @type {(reports: Record<string, unknown[]>) => unknown} */
  const counts = (reports) => Object.entries(reports).map(([name, list]) => [name, list.length]);
  assert.deepEqual(counts(seen.reports), counts(native.reports));
}

/** @type {(page: Page, text: string, options?: object) => Promise<string>} */
const refusal = (page, text, options = {}) =>
  page.evaluate(
    async ({ api, text, options }) =>
      /** @type {Api} */ (await import(api)).run(text, options).then(
        () => 'it ran',
        (error) => error.message,
      ),
    { api: API, text, options },
  );

test('every shipped flowgraph gives the native samples', (t) =>
  site.visit('embed.html', async (page) => {
    for (const [name, text] of selfContained) {
      await t.test(name, () => assertRunsAsNative(page, text));
    }
  }));

test('elements, grids and samples may each have several readers, at unequal rates', () =>
  site.visit('embed.html', (page) =>
    assertRunsAsNative(
      page,
      `subframes = 150
      [blocks]
      crs = { type = "crs_source" }
      prs = { type = "prs_source" }
      qam = { type = "qam_source" }
      one = { type = "re_mapper", inputs = ["crs", "prs"], data = [{ input = "qam" }] }
      two = { type = "re_mapper", inputs = ["prs"] }
      slow = { type = "ofdm_modulator", inputs = ["one"] }
      raised = { type = "resampler", inputs = ["slow"], sample_rate = 15360000 }
      fast = { type = "ofdm_modulator", inputs = ["one", "two"], fft_size = 1024 }
      late = { type = "channel", inputs = ["fast.0"], delay_ns = 700 }
      sum = { type = "add", inputs = ["raised", "fast.0", "late"] }
      out = { type = "null_sink", inputs = ["sum", "fast", "sum"] }
      other = { type = "null_sink", inputs = ["crs", "slow"] }`,
    ),
  ));

test('the largest identities, bands and delays fit a machine of 32 bits', () =>
  site.visit('embed.html', (page) =>
    assertRunsAsNative(
      page,
      `subframes = 12
      start_sfn = 1023
      cell = { id = 503, n_prb = 100, crs_ports = 4, sib1_br = 18, mbsfn_subframes = [8] }
      [blocks]
      crs = { type = "crs_source" }
      pbch = { type = "pbch_source" }
      pcfich = { type = "pcfich_source" }
      prs = { type = "prs_source", prs_id = 4095, config_index = 151 }
      rss = { type = "rss_source" }
      csi = { type = "csi_rs_source" }
      dmrs = { type = "dmrs_generator", prb_count = 100, group_hopping = true }
      qam = { type = "qam_source", modulation = "1024qam", seed = 2147483647 }
      down = { type = "re_mapper", inputs = ["crs", "pbch", "pcfich", "prs", "rss", "csi"], data = [{ input = "qam" }] }
      up = { type = "re_mapper", inputs = ["dmrs"], data = [{ input = "qam", with = "dmrs" }] }
      ofdm = { type = "ofdm_modulator", inputs = ["down"], window = 8 }
      scfdma = { type = "scfdma_modulator", inputs = ["up"] }
      air = { type = "channel", inputs = ["ofdm"], delay_ns = 900000, cfo_hz = 12345, profile = "etu", doppler_hz = 300 }
      noise = { type = "awgn", inputs = ["air"], snr_db = 20 }
      out = { type = "null_sink", inputs = ["noise", "ofdm", "scfdma"] }`,
    ),
  ));

test('the grid is that of `lteflow grid`', () =>
  site.visit('embed.html', async (page) => {
    const text = shipped.tdd_cell;
    const lines = site.lteflow(['grid', '-', '--count', '7'], text).trim().split('\n');
    const ours = await page.evaluate(
      async ([api, text]) => {
        const { subframes } = await /** @type {Api} */ (await import(api)).grid(text, { first: 4, count: 3 });
        const elements = subframes.map(({ port, l, k, values }) =>
          Array.from(port, (_, i) => [port[i], l[i], k[i], values[2 * i] + 0, values[2 * i + 1] + 0]),
        );
        return JSON.stringify(elements);
      },
      [API, text],
    );
    const theirs = lines.slice(4).map((line) => JSON.parse(line).re.flat());
    const flat = JSON.parse(ours).flat(2);
    assert.ok(flat.length > 1000 && flat.length === theirs.flat().length);
    assert.equal(
      theirs.flat().findIndex((value, index) => Math.abs(value - flat[index]) > 1e-6),
      -1,
    );
  }));

test("a bad flowgraph rejects with the command line's message", () =>
  site.visit('embed.html', async (page) => {
    const text = shipped.prs.replace('duration =', 'duraton =');
    const message = (await refusal(page, text)).replace('flowgraph:', 'standard input:');
    assert.match(message, /unknown key `duraton`/);
    assert.throws(() => site.lteflow(['check', '-'], text), { stderr: `error: ${message}\n` });
  }));

test('what a browser cannot do is refused by name', () =>
  site.visit('embed.html', async (page) => {
    const endless = shipped.prs.replace(/^subframes.*/m, '').replace(/^path = .*/m, 'path = "-"');
    assert.match(await refusal(page, endless), /endless/);
    assert.match(await refusal(page, endless, { subframes: 1e6 }), /limit in a browser is 1 GiB/);
    assert.match(await refusal(page, endless, { subframes: -1 }), /`subframes` is -1/);
    assert.match(await refusal(page, endless, { sink: 'crs' }), /no sink `crs`/);
    const reader = 'blocks.in = { type = "file_source", path = "x.sigmf-meta" }\n';
    assert.match(
      await refusal(page, `${reader}blocks.out = { type = "null_sink", inputs = ["in"] }`),
      /`x.sigmf-meta`: it has not been dropped/,
    );
  }));

test('a wrong argument is named, with what it is', () =>
  site.visit('embed.html', async (page) => {
    for (const [options, expected] of /** @type {const} */ ([
      [{ sink: 5 }, '`sink` is the number 5, but must be a string'],
      [{ subframes: '10' }, '`subframes` is the string "10", but must be a number'],
      [{ onProgress: true }, '`onProgress` is the boolean true, but must be a function'],
      [{ signal: {} }, '`signal` is of the type Object, but must be an AbortSignal'],
      [{ files: ['x.cf32'] }, '`files` is of the type Array, but must be an array of Files'],
      [null, '`options` is null, but must be an object'],
    ])) {
      assert.equal(await refusal(page, shipped.prs, /** @type {object} */ (options)), expected);
    }
  }));

test('`grid` reports its progress, and `run` reads the files that it is given', () =>
  site.visit('embed.html', async (page) => {
    const { told, samples } = await page.evaluate(async (api) => {
      const { grid, run } = /** @type {Api} */ (await import(api));
      /** @type {number[]} */
      const told = [];
      await grid('blocks.crs.type = "crs_source"', { count: 1000, onProgress: (done) => told.push(done) });
      const text = `blocks.in = { type = "file_source", path = "some/x.cs8", sample_rate = 2000 }
        blocks.out = { type = "null_sink", inputs = ["in"] }`;
      const { samples } = await run(text, {
        subframes: 1,
        files: [new File([Int8Array.of(127, 0, 0, -127)], 'x.cs8')],
      });
      return { told, samples: [...samples[0]] };
    }, API);
    assert.ok(told.length > 100 && told.every((done, index) => done > (told[index - 1] ?? 0)));
    assert.deepEqual([told.at(-1), samples], [1, [1, 0, 0, -1]]);
  }));

test('the ten-line example works', () =>
  site.visit('embed.html', (page) => reads(page, 'body', /^19200 samples at 1920000 Hz; 48 elements$/).then(() => {})));
