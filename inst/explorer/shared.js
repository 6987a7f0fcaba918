// The atlas's data and state, and its figures as text. These files are joined into one function.
// Text from the data is only ever set as text, never as markup.

/** @type {(name: string) => Element} */
const part = (name) => document.getElementById("explorer-" + name);
const data = JSON.parse(part("data").textContent);
const { columns, words } = data;
// `slice` counts from 1, as in the data. Areas count from 0. `rowOf` gives an area's row in the slice.
const state = { slice: data.start, sortBy: "estimate", sign: -1, rowOf: new Map(), box: null,
  chosen: null, pointed: null };

/** @param {string} tag @param {Element} parent @param {string} [text] @returns {Element} */
function add(tag, parent, text) {
  const space = tag === "svg" ? part("map").namespaceURI : parent.namespaceURI;
  const element = parent.appendChild(document.createElementNS(space, tag));
  if (text !== undefined) element.textContent = text;
  return element;
}

/** @type {(element: Element, attributes: Object<string, string|number>) => Element} */
function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

const threeFigures = new Intl.NumberFormat("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
/** @type {(x: ?number) => string} */
const shown = (x) => (x === null ? "" : x === 0 ? "0" : data.percent ? threeFigures.format(100 * x) + "%"
  : threeFigures.format(x));
/** @type {(x: ?number) => string} */
const whole = (x) => (x === null ? "" : x.toLocaleString("en", { maximumFractionDigits: 0 }));
/** @type {(p: ?number) => string} */
const chance = (p) => (p === null ? "" : p > 0.99 ? "over 99%" : p < 0.01 ? "under 1%" : whole(100 * p) + "%");
/** @type {(text: string) => string} */
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
/** @type {(table: Object<string, number[]>, row: number) => string} */
const interval = (table, row) => shown(table.lower[row]) + " to " + shown(table.upper[row]);
/** @type {(table: Object<string, number[]>, row: number) => string} */
const withInterval = (table, row) => `${shown(table.estimate[row])} (${interval(table, row)})`;
/** @type {(row: number) => string} */
const nameOf = (row) => data.areas[columns.area[row] - 1];
/** @type {(row: number) => boolean} */
const isHot = (row) => Boolean(columns.flagged?.[row]);
/** @type {(row: number) => boolean} */
const isUnreliable = (row) => data.marksUnreliable[columns.slice[row] - 1] && !columns.reliable[row];
/** Whether it could well be on either side of the whole map. @type {(row: number) => boolean} */
const isUnsure = (row) => columns.exceedance[row] > 0.2 && columns.exceedance[row] < 0.8;
/** @type {(row: number) => string} */
const notes = (row) => [isHot(row) && "hot spot", isUnreliable(row) && "unreliable"].filter(Boolean).join(", ");
/** What the areas are compared with, which some of them may be absent from. @type {() => string} */
const wholeName = () => (state.rowOf.size < data.areas.length
  ? `the ${whole(state.rowOf.size)} ${words.areas} with data` : words.whole);
/** @type {() => string} */
const sliceLabel = () => data.controls.map((control) => control.values[state.slice - 1]).join(", ");

const trendRows = new Map(data.trends?.area.map((area, k) => [`${area} ${data.trends.series[k]}`, k]));
/** The place in `data.trends` of a row's area and series. @type {(row: number) => number|undefined} */
const trendOf = (row) => trendRows.get(`${columns.area[row]} ${data.series[columns.slice[row] - 1]}`);
