// What has been typed, kept in the browser's storage at every key.

import { toast } from './toast.js';

/** @typedef {{ id: string, name: string, text: string, isEdited: boolean, time: number }} Draft */

const PREFIX = 'lteflow.draft.';
/** A draft that was undone to its start is needed only for a reload. */
const UNEDITED_MS = 24 * 3600e3;

let hasWarned = false;

export const newId = () => `${Date.now().toString(36)}${Math.random().toString(36).slice(2, 8)}`;

/** @type {(id: string) => Draft | undefined} */
export function draft(id) {
  try {
    const stored = JSON.parse(localStorage.getItem(PREFIX + id) ?? '');
    return typeof stored.text === 'string' ? { ...stored, id, name: `${stored.name}` } : undefined;
  } catch {
    return undefined;
  }
}

/** @param {Omit<Draft, 'time'>} draft */
export function keep({ id, name, text, isEdited }) {
  try {
    localStorage.setItem(PREFIX + id, JSON.stringify({ name, text, isEdited, time: Date.now() }));
    return true;
  } catch {
    if (!hasWarned) toast(new Error('The browser’s storage is full or blocked, so only the address keeps this text.'));
    hasWarned = true;
    // An older text would win over the address after a reload.
    forget(id);
    return false;
  }
}

/** @param {string} id */
export function forget(id) {
  if (draft(id)) localStorage.removeItem(PREFIX + id);
}

/** Those that are worth opening again, the newest first. */
export function drafts() {
  /** @type {string[]} */
  let keys = [];
  try {
    keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
  } catch {
    // Storage is blocked, so there are none.
  }
  const all = keys.flatMap((key) => draft(key.slice(PREFIX.length)) ?? []);
  const isWorthy = (/** @type {Draft} */ { isEdited, text }) => isEdited && text.trim() !== '';
  for (const old of all) if (!isWorthy(old) && Date.now() - old.time > UNEDITED_MS) forget(old.id);
  return all.filter(isWorthy).sort((a, b) => b.time - a.time);
}
