// The Worker's side of an Engine.

import init from './core.js';
import { host } from './host.js';
import * as tasks from './tasks.js';

/** @type {(module: WebAssembly.Module) => void} */
let takeModule;
const ready = init({
  module_or_path: new Promise((resolve) => {
    takeModule = resolve;
  }),
});

/** @param {unknown} cause */
function crash(cause) {
  const isFull = /unreachable|alloc|memory/i.test(`${cause}`);
  postMessage({
    crash: isFull ? 'the flowgraph needs more memory than the browser gives' : `lteflow failed: ${cause}`,
  });
}

Object.assign(globalThis, { lteflowHost: Object.assign(host, { panicked: crash }) });
// The blocks run as tasks of their own, so a trap in one of them reaches no caller.
addEventListener('error', (event) => {
  event.preventDefault();
  crash(event.message);
});
addEventListener('unhandledrejection', (event) => {
  event.preventDefault();
  crash(event.reason);
});

/**
 * The buffers of the typed arrays in a result, which are moved and not copied.
 * @param {unknown} value
 * @returns {ArrayBuffer[]}
 */
function buffers(value) {
  if (ArrayBuffer.isView(value)) return [/** @type {ArrayBuffer} */ (value.buffer)];
  return value && typeof value === 'object' ? Object.values(value).flatMap(buffers) : [];
}

addEventListener('message', async ({ data: { module, id, name, input, files } }) => {
  if (module) return takeModule(module);
  await ready;
  const task = /** @type {(input: unknown, progress: tasks.Progress) => unknown} */ (Reflect.get(tasks, name));
  let told = 0;
  /** @param {number} done */
  function progress(done) {
    if (done < 1 && Math.abs(done - told) < 0.005) return;
    told = done;
    postMessage({ id, done });
  }
  Object.assign(host, { files, progress, onRead: undefined });
  try {
    const result = await task(input, progress);
    postMessage({ id, result }, { transfer: buffers(result) });
  } catch (error) {
    if (!(error instanceof Error) || error instanceof WebAssembly.RuntimeError) crash(error);
    else postMessage({ id, error: { ...error, message: error.message } });
  }
});
