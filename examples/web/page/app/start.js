// Loads the page if the browser can run it. This file keeps to what old browsers understand, so that they can say so.

/** The least module that has a vector instruction. */
const WITH_SIMD = [
  0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0, 10, 10, 1, 8, 0, 65, 0, 253, 15, 253, 98, 11,
];

/** @param {string} message */
function refuse(message) {
  const note = document.getElementById('grid-note');
  if (note) note.textContent = message;
}

if (typeof WebAssembly === 'object' && WebAssembly.validate(new Uint8Array(WITH_SIMD))) {
  import('./main.js').catch((error) => refuse(`lteflow could not start.\n${error}`));
} else {
  refuse('lteflow needs a browser with WebAssembly SIMD, such as Firefox 114 or Safari 16.4.');
}
