// How a flowgraph is being looked at, as fields of the page's address.

/**
 * @typedef {object} View
 * @property {string} tab The id of the panel in view.
 * @property {string[]} selected The path of the table that the form shows.
 * @property {string | null} block The mapper whose grid is shown, or the first.
 * @property {number[] | null} place The grid's left edge, width, lower edge and height; or its first frame.
 * @property {number | null} port The antenna port in view, or all.
 * @property {string} colour What the grid's colours tell.
 * @property {string | null} pinned The title of the signal that stays highlighted.
 * @property {string | null} sink The sink whose samples are plotted, or the first.
 * @property {number} antenna
 * @property {number[] | null} receiver Where it has been dragged to on the map.
 */

/** @type {Readonly<View>} */
export const FIRST_VIEW = {
  tab: 'signal',
  selected: ['cell'],
  block: null,
  place: null,
  port: null,
  colour: 'signal',
  pinned: null,
  sink: null,
  antenna: 0,
  receiver: null,
};

export const VIEW_KEYS = /** @type {(keyof View)[]} */ (Object.keys(FIRST_VIEW));

/** @type {(...words: string[]) => (text: string) => string | undefined} */
const oneOf =
  (...words) =>
  (text) =>
    words.find((word) => word === text);

/** @type {(text: string) => number | undefined} */
const index = (text) => (/^\d{1,4}$/.test(text) ? Number(text) : undefined);

/** @type {(count: number) => (text: string) => number[] | undefined} */
const numbers = (count) => (text) => {
  const all = text.split(',').map(Number);
  return all.length === count && all.every((number) => Math.abs(number) < 1e9) ? all : undefined;
};

/** @type {{ [Key in keyof View]: (text: string) => View[Key] | undefined }} */
const READERS = {
  tab: oneOf('signal', 'positioning', 'scan'),
  selected: (text) => (text ? /^(cell)$|^(cells|blocks),(.*)$/s.exec(text)?.slice(1).filter(Boolean) : []),
  block: String,
  place: numbers(4),
  port: index,
  colour: oneOf('signal', 'power', 'phase'),
  pinned: String,
  sink: String,
  antenna: index,
  receiver: numbers(2),
};

/**
 * A field that is missing or makes no sense is as in the first view.
 * @type {(fields: URLSearchParams) => View}
 */
export function readView(fields) {
  const given = VIEW_KEYS.map((key) => [key, fields.has(key) ? READERS[key](fields.get(key) ?? '') : undefined]);
  return { ...FIRST_VIEW, ...Object.fromEntries(given.filter(([, value]) => value !== undefined)) };
}

/** @type {(view: View) => string} */
export const writeView = (view) =>
  VIEW_KEYS.filter((key) => `${view[key]}` !== `${FIRST_VIEW[key]}`)
    .map((key) => `&${key}=${encodeURIComponent(`${view[key]}`).replaceAll('%2C', ',')}`)
    .join('');
