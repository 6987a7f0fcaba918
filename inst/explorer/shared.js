// The data and state of the report's interactive map and table, and functions that format figures.
// R/explorer.R joins the scripts in this folder into one function, so they share their variables.
// Text from the data is only ever set as text, never as markup.

/** @type {(name: string) => Element} */
const part = (name) => document.getElementById("explorer-" + name);
const data = JSON.parse(part("data").textContent);
const { columns, words } = data;
// A slice is one map, such as one year or one outcome. `slice` counts from 1, as in the data, and
// areas count from 0. `rowOf` gives an area's row of `columns` in the current slice.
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
/**
 * Whether a row's rate could well be above or below the whole map's rate.
 * @type {(row: number) => boolean}
 */
const isUnsure = (row) => columns.exceedance[row] > 0.2 && columns.exceedance[row] < 0.8;
/** @type {(row: number) => string} */
const notes = (row) => [isHot(row) && "hot spot", isUnreliable(row) && "unreliable"].filter(Boolean).join(", ");
/**
 * The name of what the areas are compared with: the whole map or, if some areas have no row in this
 * slice, the areas with data.
 * @type {() => string}
 */
const wholeName = () => (state.rowOf.size < data.areas.length
  ? `the ${whole(state.rowOf.size)} ${words.areas} with data` : words.whole);
/** @type {() => string} */
const sliceLabel = () => data.controls.map((control) => control.values[state.slice - 1]).join(", ");

const trendRows = new Map(data.trends?.area.map((area, k) => [`${area} ${data.trends.series[k]}`, k]));
/**
 * The index in `data.trends` of a row's area and series. A series is a set of slices that differ
 * only in time.
 * @type {(row: number) => number|undefined}
 */
const trendOf = (row) => trendRows.get(`${columns.area[row]} ${data.series[columns.slice[row] - 1]}`);
