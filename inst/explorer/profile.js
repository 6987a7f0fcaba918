// The profile of the chosen area: its figure beside the whole map's, its rank, and its trend.

const [AREA_COLOUR, WHOLE_COLOUR] = ["#174f87", "#555"];

/** @type {(values: number[], from: number, to: number) => (x: number) => number} */
function linearScale(values, from, to) {
  const known = values.filter((x) => x !== null);
  const [low, high] = [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))];
  return Object.assign((x) => from + (to - from) * (high > low ? (x - low) / (high - low) : 0.5), { low, high });
}

/** @type {(parent: Element, height: number, label: string) => Element} */
const addChart = (parent, height, label) => set(add("svg", parent),
  { viewBox: `0 0 280 ${height}`, role: "img", "aria-label": label });

/**
 * Draws the area's interval, among the estimates of all the areas.
 * @type {(parent: Element, row: number) => void}
 */
function drawSpread(parent, row) {
  const all = [...state.rowOf.values()].map((k) => columns.estimate[k]).filter((x) => x !== null);
  const centre = data.whole.estimate[state.slice - 1];
  const x = linearScale([...all, columns.lower[row], columns.upper[row], centre], 6, 274);
  const chart = addChart(parent, 46, `Its estimate and interval, among those of all the ${words.areas}`);
  set(add("path", chart), { d: all.map((value) => `M${x(value)} 6v18`).join(""), stroke: "#ccc" });
  if (centre !== null) set(add("path", chart), { d: `M${x(centre)} 0v30`, stroke: WHOLE_COLOUR, "stroke-dasharray": "4 2", "stroke-width": 2 });
  set(add("path", chart), { d: `M${x(columns.lower[row])} 15H${x(columns.upper[row])}`, stroke: AREA_COLOUR, "stroke-width": 3 });
  set(add("circle", chart), { cx: x(columns.estimate[row]), cy: 15, r: 5, fill: AREA_COLOUR });
  set(add("text", chart, shown(x.low)), { x: 0, y: 42 });
  set(add("text", chart, shown(x.high)), { x: 280, y: 42, "text-anchor": "end" });
}

/**
 * Draws the area's estimate and the whole map's estimate at every time.
 * @type {(parent: Element, rows: number[]) => void}
 */
function drawHistory(parent, rows) {
  const slices = data.series.map((_, k) => k).filter((k) => data.series[k] === data.series[state.slice - 1]);
  const centres = data.whole.estimate;
  const x = linearScale(slices.map((k) => data.timePlaces[k]), 46, 274);
  const y = linearScale([...rows.flatMap((row) => [columns.lower[row], columns.upper[row]]),
    ...slices.map((k) => centres[k])], 92, 8);
  const at = (slice, value) => `${x(data.timePlaces[slice])} ${y(value)}`;
  const line = (key) => rows.map((row) => at(columns.slice[row] - 1, columns[key][row]));
  const chart = addChart(parent, 112, `Its estimate over time, beside that of ${words.whole}`);
  set(add("polygon", chart), { points: [...line("lower"), ...line("upper").reverse()].join(" "), fill: "#c9dcec" });
  set(add("polyline", chart), { points: slices.filter((k) => centres[k] !== null).map((k) => at(k, centres[k])).join(" "),
    fill: "none", stroke: WHOLE_COLOUR, "stroke-dasharray": "4 2", "stroke-width": 1.5 });
  set(add("polyline", chart), { points: line("estimate").join(" "), fill: "none", stroke: AREA_COLOUR, "stroke-width": 2 });
  const now = state.rowOf.get(state.chosen);
  set(add("circle", chart), { cx: x(data.timePlaces[state.slice - 1]), cy: y(columns.estimate[now]), r: 4, fill: AREA_COLOUR });
  for (const value of [y.low, y.high]) set(add("text", chart, shown(value)), { x: 40, y: y(value) + 4, "text-anchor": "end" });
  set(add("text", chart, data.times[slices[0]]), { x: 46, y: 108 });
  set(add("text", chart, data.times[slices.at(-1)]), { x: 280, y: 108, "text-anchor": "end" });
}

/** @type {(row: number) => string} */
function standingOf(row) {
  const p = columns.exceedance[row];
  if (p === null) return "";
  const side = isUnsure(row) ? "not clearly different from" : p >= 0.5 ? "probably above" : "probably below";
  return `It is ${side} ${wholeName()}${isHot(row) ? ", and is a hot spot" : ""}. ` +
    `The probability that it is above is ${chance(p)}.`;
}

/** @type {(parent: Element, row: number) => void} */
function drawTrend(parent, row) {
  const series = data.series[state.slice - 1];
  const rows = columns.area.map((_, k) => k).filter((k) => columns.area[k] === columns.area[row] &&
    data.series[columns.slice[k] - 1] === series && columns.estimate[k] !== null)
    .sort((a, b) => columns.slice[a] - columns.slice[b]);
  if (rows.length < 2) return;
  const [from, to] = [rows[0], rows.at(-1)].map((k) => data.times[columns.slice[k] - 1]);
  const trend = data.trends?.words[trendOf(row)] ??
    `went from ${shown(columns.estimate[rows[0]])} to ${shown(columns.estimate[rows.at(-1)])}`;
  add("p", parent, `From ${from} to ${to}, it ${trend}.`);
  drawHistory(parent, rows);
}

function drawProfile() {
  const [profile, row] = [part("profile"), state.rowOf.get(state.chosen)];
  profile.replaceChildren();
  if (state.chosen === null) {
    add("p", profile, `Choose any ${words.area} ${data.map ? "on the map or " : ""}in the table to see its profile.`);
    return;
  }
  add("h3", profile, [data.areas[state.chosen], sliceLabel()].filter(Boolean).join(", "));
  if (row === undefined || columns.estimate[row] === null) return void add("p", profile, "No data.");
  add("strong", add("p", profile, data.name + ": "), withInterval(columns, row));
  if (data.whole.estimate[state.slice - 1] !== null) {
    add("p", profile, `${capital(wholeName())}: ${withInterval(data.whole, state.slice - 1)}`);
  }
  drawSpread(profile, row);
  add("p", profile, standingOf(row));
  if (columns.rank[row] !== null) {
    const [from, to] = [columns.rank_lower[row], columns.rank_upper[row]];
    add("p", profile, `Its rank is ${whole(columns.rank[row])}, where 1 is the highest` +
      (from < to ? `, and could be from ${whole(from)} to ${whole(to)}.` : "."));
  }
  if (isUnreliable(row)) add("p", profile, "This estimate is too uncertain to rely on.");
  if (data.times) drawTrend(profile, row);
  add("p", profile, `Blue is this ${words.area}, with its ${data.level}% interval. The dashed line is ` +
    `${wholeName()}, and the grey marks are the other ${words.areas}.`).className = "note";
}

/** @param {?number} area */
function choose(area) {
  state.chosen = area;
  if (data.map) set(part("chosen"), { d: area === null ? "" : data.map.paths[area] });
  drawProfile();
}
