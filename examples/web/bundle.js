// Writes all of dist/ but the module. The API and its engine stay as they are, since other pages copy them.

import { cpSync } from 'node:fs';
import { build } from 'esbuild';

for (const part of ['index.html', 'embed.html', 'icon.svg', 'lteflow.js', 'lteflow.d.ts', 'engine']) {
  cpSync(`page/${part}`, `dist/${part}`, { recursive: true });
}

await build({
  // The tests and the benchmark import the state and the editor.
  entryPoints: ['page/app/start.js', 'page/app/store.js', 'page/editor/text.js', 'page/styles/*.css'],
  external: ['../engine/engine.js'],
  outdir: 'dist',
  // As deep as the sources, so that their path to the engine holds.
  chunkNames: 'app/[name]-[hash]',
  bundle: true,
  splitting: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
});
