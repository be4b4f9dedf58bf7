// Numbers for people to read.

/** @type {(value: number, least: number, most: number) => number} */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/**
 * With a real minus sign, and none before a zero.
 * @type {(value: number, digits: number) => string}
 */
export const fixed = (value, digits) => (Number(value.toFixed(digits)) + 0).toFixed(digits).replace('-', '−');

/** @type {(value: number) => string} */
export const short = (value) => `${Number(value.toPrecision(6))}`.replace('-', '−');

/** @type {(re: number, im: number, digits: number) => string} */
export const complex = (re, im, digits) =>
  `${fixed(re, digits)} ${fixed(im, digits).startsWith('−') ? '−' : '+'} ${fixed(Math.abs(im), digits)}j`;

/** @type {(number: number, noun: string) => string} */
export const counted = (number, noun) => `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;

/** @type {(bytes: number) => string} */
export function size(bytes) {
  const step = clamp(Math.floor(Math.log10(bytes) / 3), 0, 4);
  return `${Number((bytes / 1000 ** step).toPrecision(3))} ${['bytes', 'kB', 'MB', 'GB', 'TB'][step]}`;
}

/**
 * A count of the clock as SFN.subframe.
 * @type {(count: number) => string}
 */
export const clock = (count) => `${Math.floor(count / 10) % 1024}.${count % 10}`;
