// What the module asks of its Worker: the files of the current task, and an ear for its progress.

/** Files are read in blocks of at least this many bytes, since each read has a large fixed cost. */
const BLOCK = 1 << 20;

// Only a Worker has this reader, so the page's types lack it.
const reader = new (Reflect.get(globalThis, 'FileReaderSync'))();

/** @type {{ file: File, start: number, bytes: Uint8Array } | undefined} */
let block;

/** @type {(name: string) => File | undefined} */
const named = (name) => host.files.find((file) => file.name === name);

export const host = {
  /** @type {File[]} */
  files: [],
  /** @type {(done: number) => void} */
  progress: () => {},
  /** @type {((done: number) => void) | undefined} Is told how far into a file the task has read. */
  onRead: undefined,

  /** @type {(name: string) => number | undefined} */
  fileSize: (name) => named(name)?.size,

  /** @type {(name: string, start: number, end: number) => Uint8Array} */
  readFile(name, start, end) {
    const file = /** @type {File} */ (named(name));
    if (block?.file !== file || start < block.start || Math.min(end, file.size) > block.start + block.bytes.length) {
      const bytes = new Uint8Array(reader.readAsArrayBuffer(file.slice(start, Math.max(end, start + BLOCK))));
      block = { file, start, bytes };
      host.onRead?.(start / file.size);
    }
    return block.bytes.subarray(start - block.start, end - block.start);
  },
};
