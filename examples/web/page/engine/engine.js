// A Worker with the WebAssembly module in it. Whatever it is doing can be ended at once.

/** @import { Options } from '../lteflow.js' */
/** @typedef {typeof import('./tasks.js')} Tasks */
/** @typedef {{ resolve(result: never): void, reject(error: Error): void, onProgress?(done: number): void }} Call */

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;

async function compile() {
  const response = await fetch(new URL('core_bg.wasm', import.meta.url));
  if (!response.ok) throw new Error(`cannot load ${response.url}: status ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

/** @param {unknown} error */
export const isAbort = (error) => error instanceof DOMException && error.name === 'AbortError';

export class Engine {
  /** @type {Worker | undefined} */
  #worker;
  /** @type {Map<number, Call>} */
  #calls = new Map();
  #lastId = 0;
  #files;

  /** @param {() => File[]} files Gives those that a task may read. */
  constructor(files = () => []) {
    this.#files = files;
  }

  /**
   * @template {keyof Tasks} Name
   * @param {Name} name
   * @param {Parameters<Tasks[Name]>[0]} input
   * @param {Options['onProgress']} [onProgress]
   * @returns {Promise<Awaited<ReturnType<Tasks[Name]>>>}
   */
  call(name, input, onProgress) {
    const worker = this.start();
    const id = ++this.#lastId;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, { resolve, reject, onProgress });
      worker.postMessage({ id, name, input, files: this.#files() });
    });
  }

  /** Gets the Worker ready. A call does that too. */
  start() {
    if (this.#worker) return this.#worker;
    const worker = new Worker(new URL('worker.js', import.meta.url), { type: 'module' });
    /** @param {Error} error */
    const fail = (error) => this.#worker === worker && this.stop(error);
    worker.onerror = (event) => fail(new Error(event.message ?? "cannot load lteflow's Worker"));
    worker.onmessage = ({ data }) => (data.crash ? fail(new Error(data.crash)) : this.#receive(data));
    compiled ??= compile();
    compiled
      .then((module) => worker.postMessage({ module }))
      .catch((error) => {
        compiled = undefined;
        fail(error);
      });
    this.#worker = worker;
    return worker;
  }

  /**
   * Ends the Worker and rejects its calls. The next call gets a new one.
   * @param {Error} reason
   */
  stop(reason = new DOMException('It was stopped.', 'AbortError')) {
    this.#worker?.terminate();
    this.#worker = undefined;
    for (const call of this.#calls.values()) call.reject(reason);
    this.#calls.clear();
  }

  /** @param {{ id: number, done?: number, result: never, error?: Error }} message */
  #receive({ id, done, result, error }) {
    const call = this.#calls.get(id);
    if (done !== undefined) return call?.onProgress?.(done);
    this.#calls.delete(id);
    if (error) call?.reject(Object.assign(new Error(error.message), error));
    else call?.resolve(result);
  }
}

/**
 * Does one task in a Worker that then goes, with all its memory.
 * @template {keyof Tasks} Name
 * @param {Name} name
 * @param {Parameters<Tasks[Name]>[0]} input
 * @param {Options} options
 */
export async function once(name, input, { signal, onProgress, files }) {
  signal?.throwIfAborted();
  const engine = new Engine(() => files ?? []);
  const stop = () => engine.stop();
  signal?.addEventListener('abort', stop);
  try {
    return await engine.call(name, input, onProgress);
  } finally {
    signal?.removeEventListener('abort', stop);
    stop();
  }
}
