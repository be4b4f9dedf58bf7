// Colours for TOML.

import { h } from '../app/dom.js';

/** Longer text is left plain, so that typing stays quick. */
const LONGEST = 30_000;

const TOKEN =
  /(?<comment>#.*)|(?<table>^[ \t]*\[+[\w "'-][^\n,#]*\](?=[ \t]*(?:#|$)))|(?<string>"(?:[^"\\\n]|\\.)*"|'[^'\n]*')|(?<number>(?<![\w-])(?:[+-]?\d[\w.]*|true|false)\b)/gm;

/** @param {string} text */
export function highlighted(text) {
  if (text.length > LONGEST) return [text];
  const parts = [];
  let done = 0;
  for (const match of text.matchAll(TOKEN)) {
    const kind = Object.entries(match.groups ?? {}).find(([, part]) => part)?.[0];
    parts.push(text.slice(done, match.index), h('span', { class: kind }, match[0]));
    done = match.index + match[0].length;
  }
  return [...parts, text.slice(done)];
}
