// A flowgraph in the fragment of a link, which no server gets to see.

const MOST_BYTES = 1 << 20;

/** @param {string} text */
export async function packed(text) {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream('deflate-raw'));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
  return base64.replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}

/** @param {string} packed */
export async function unpacked(packed) {
  let length = 0;
  // A short link can unpack to gigabytes, so the limit is held while it does.
  const limit = new TransformStream({
    transform(piece, out) {
      length += piece.length;
      if (length > MOST_BYTES) throw new RangeError();
      out.enqueue(piece);
    },
  });
  try {
    const bytes = Uint8Array.from(atob(packed.replaceAll('-', '+').replaceAll('_', '/')), (char) => char.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('deflate-raw')).pipeThrough(limit);
    return await new Response(stream).text();
  } catch {
    const fault = length > MOST_BYTES ? 'holds more than the limit of 1 MiB' : 'is damaged; it may have been cut short';
    throw new Error(`The link ${fault}.`);
  }
}
