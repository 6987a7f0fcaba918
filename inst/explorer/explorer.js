// The report's map and table. Text from the data is only ever set as text, never as markup.
(function () {
  "use strict";

  const MOST_ROWS = 500;
  const part = (name) => document.getElementById("explorer-" + name);
  const data = JSON.parse(part("data").textContent);
  const columns = data.columns;
  const state = { slice: data.start || 1, sortBy: "estimate", sign: -1, rowOf: new Map(), box: null };

  /** @param {string} tag @param {Element} parent @param {string} [text] @returns {HTMLElement} */
  function add(tag, parent, text) {
    const element = parent.appendChild(document.createElement(tag));
    if (text !== undefined) element.textContent = text;
    return element;
  }

  /** @type {(x: ?number) => string} */
  const shown = (x) => (x === null ? "" : x.toLocaleString("en", x !== 0 && Math.abs(x) < 100
    ? { minimumSignificantDigits: 3, maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 }));
  /** @type {(x: ?number) => string} */
  const whole = (x) => (x === null ? "" : x.toLocaleString("en", { maximumFractionDigits: 0 }));
  /** @type {(row: number) => string} */
  const nameOf = (row) => data.areas[columns.area[row] - 1];
  /** @type {(row: number) => string} */
  const interval = (row) => shown(columns.lower[row]) + " to " + shown(columns.upper[row]);
  /** @type {(row: number) => boolean} */
  const unreliable = (row) => data.counted && !columns.reliable[row];
  /** @type {(row: number) => string} */
  const notes = (row) => [columns.flagged[row] && "high", unreliable(row) && "unreliable"]
    .filter(Boolean).join(", ");

  // The column to sort by, the heading, and a row's text.
  const fields = [
    ["name", "Area", nameOf],
    ["estimate", "Estimate", (row) => shown(columns.estimate[row])],
    ["lower", "95% interval", interval],
    ["rank", "Rank", (row) => (columns.rank[row] === null ? ""
      : `${columns.rank[row]} (${columns.rank_lower[row]} to ${columns.rank_upper[row]})`)],
    ["exceedance", "Exceedance", (row) => columns.exceedance[row]?.toFixed(2) ?? ""],
    ["cases", "Cases", (row) => whole(columns.cases[row])],
    ["raw", "Raw", (row) => shown(columns.raw[row])],
    ["flagged", "Notes", notes],
  ].filter(([key]) => key === "name" || key in columns);
  /** @type {(key: string) => string} */
  const alignment = (key) => (key === "name" || key === "flagged" ? "" : "number");

  /** @param {string} text @returns {string} It in lower case, without accents. */
  const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  function drawTable() {
    const wanted = folded(part("search").value.trim());
    const rows = [...state.rowOf.values()].filter((row) => folded(nameOf(row)).includes(wanted));
    const values = columns[state.sortBy];
    const byName = new Intl.Collator(undefined, { numeric: true });
    rows.sort((a, b) => (values
      ? (values[a] === null) - (values[b] === null) || state.sign * (values[a] - values[b])
      : state.sign * byName.compare(nameOf(a), nameOf(b))));
    const body = part("table").tBodies[0];
    body.replaceChildren();
    for (const row of rows.slice(0, MOST_ROWS)) {
      const line = add("tr", body);
      for (const [key, , text] of fields) add("td", line, text(row)).className = alignment(key);
      if (data.map) line.onclick = () => goTo(columns.area[row] - 1);
    }
    part("table").querySelectorAll("th").forEach((heading, k) => {
      const order = state.sign > 0 ? "ascending" : "descending";
      heading.setAttribute("aria-sort", fields[k][0] === state.sortBy ? order : "none");
    });
    part("count").textContent = `${whole(Math.min(rows.length, MOST_ROWS))} of ` +
      `${whole(state.rowOf.size)} areas are listed. The CSV has every row.`;
  }

  function drawCrosses() {
    const { x, y } = data.map;
    const reach = state.box.width / Math.max(200, 8 * Math.sqrt(x.length));
    const crosses = [...state.rowOf].filter(([area, row]) => unreliable(row) && x[area] !== null)
      .map(([area]) => `M${x[area] - reach} ${y[area] - reach}l${2 * reach} ${2 * reach}` +
        `m0 ${-2 * reach}l${-2 * reach} ${2 * reach}`);
    for (const name of ["halos", "crosses"]) part(name).setAttribute("d", crosses.join(""));
  }

  function drawMap() {
    const scale = data.scales[data.scaleOf[state.slice - 1] - 1];
    [...part("areas").children].forEach((path, area) => {
      const row = state.rowOf.get(area);
      const level = scale.limits.filter((limit) => columns.estimate[row] >= limit).length;
      path.setAttribute("fill", row === undefined ? "#ccc" : scale.colours[level]);
    });
    const legend = part("legend");
    legend.replaceChildren();
    add("strong", legend, data.name);
    scale.labels.forEach((label, k) => {
      const item = add("span", legend);
      add("i", item).style.background = scale.colours[k];
      item.append(label);
    });
    if ([...state.rowOf.values()].some(unreliable)) add("span", legend, "\u00d7 unreliable");
    drawCrosses();
  }

  /** @param {number} slice */
  function showSlice(slice) {
    state.slice = slice;
    state.rowOf.clear();
    columns.slice.forEach((s, row) => s === slice && state.rowOf.set(columns.area[row] - 1, row));
    if (data.map) drawMap();
    drawTable();
  }

  /** Shows `share` of the map's width, about a centre. @type {(x: number, y: number, share: number) => void} */
  function look(x, y, share) {
    share = Math.min(1, Math.max(share, 0.005));
    const [width, height] = [data.map.width * share, data.map.height * share];
    x = Math.min(Math.max(x, width / 2), data.map.width - width / 2);
    y = Math.min(Math.max(y, height / 2), data.map.height - height / 2);
    state.box = { x, y, width, share };
    part("map").setAttribute("viewBox", [x - width / 2, y - height / 2, width, height].join(" "));
    part("map").classList.toggle("zoomed", share < 1);
    drawCrosses();
  }

  /** @param {number} area */
  function goTo(area) {
    const box = part("areas").children[area].getBBox();
    const share = 6 * Math.max(box.width / data.map.width, box.height / data.map.height);
    if (share > 0) look(box.x + box.width / 2, box.y + box.height / 2, share);
    part("outline").setAttribute("d", data.map.paths[area]);
    part("map").scrollIntoView({ block: "nearest" });
  }

  /** @param {PointerEvent} event */
  function point(event) {
    const [tip, area] = [part("tip"), event.target.area];
    tip.hidden = area === undefined;
    part("outline").setAttribute("d", tip.hidden ? "" : data.map.paths[area]);
    if (tip.hidden) return;
    const row = state.rowOf.get(area);
    tip.textContent = data.areas[area] + "\n" + (row === undefined ? "No data"
      : `${data.name}: ${shown(columns.estimate[row])} (${interval(row)})\n${notes(row)}`);
    tip.style.left = Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20) + "px";
    tip.style.top = event.clientY + 14 + "px";
  }

  function setUpMap() {
    const map = part("map");
    data.map.paths.forEach((outline, area) => {
      const path = part("areas").appendChild(document.createElementNS(map.namespaceURI, "path"));
      path.setAttribute("d", outline);
      path.area = area;
    });
    map.onpointerdown = point;
    map.onpointerleave = () => (part("tip").hidden = true);
    map.onpointermove = (event) => {
      const { x, y, share } = state.box;
      const unit = 1 / map.getScreenCTM().a;
      if (event.buttons) look(x - event.movementX * unit, y - event.movementY * unit, share);
      point(event);
    };
    for (const [name, factor] of [["in", 0.5], ["out", 2], ["whole", Infinity]]) {
      part(name).onclick = () => look(state.box.x, state.box.y, state.box.share * factor);
    }
    look(0, 0, 1);
  }

  function setUpControls() {
    const selects = data.controls.map(({ name, values }) => {
      const select = add("select", add("label", part("controls"), name + " "));
      for (const value of new Set(values)) add("option", select, value).value = value;
      select.value = values[state.slice - 1];
      return select;
    });
    selects.forEach((changed, k) => (changed.onchange = () => {
      // Where no map has all that is chosen, the other control gives way.
      const slices = data.controls[k].values.map((_, slice) => slice);
      const has = (slice) => (select, j) => data.controls[j].values[slice] === select.value;
      const slice = slices.find((s) => selects.every(has(s))) ?? slices.find((s) => has(s)(changed, k));
      selects.forEach((select, j) => (select.value = data.controls[j].values[slice]));
      showSlice(slice + 1);
    }));
  }

  /** A spreadsheet runs text that begins like a formula, even in quotes. @type {(text: string) => string} */
  const csvText = (text) => '"' + (/^[\s\u0000-\u001f]*[=+\-@\uff1d\uff0b\uff0d\uff20]|^[\t\r\n]/.test(text)
    ? "'" : "") + text.replaceAll('"', '""') + '"';

  function download() {
    const keys = Object.keys(columns).filter((key) => key !== "area" && key !== "slice");
    const flag = (key) => key === "flagged" || key === "reliable";
    const heads = ["area", ...data.controls.map((control) => control.name),
      ...keys.map((key) => (key === "exposure" ? data.exposure : key)), "measure"];
    const measure = csvText([data.name, data.caption].filter(Boolean).join(". "));
    const lines = columns.area.map((_, row) => [
      csvText(nameOf(row)),
      ...data.controls.map((control) => csvText(control.values[columns.slice[row] - 1])),
      ...keys.map((key) => (flag(key) ? ["FALSE", "TRUE"][columns[key][row]] : columns[key][row])),
      measure,
    ].join(","));
    const text = "\ufeff" + [heads.map(csvText).join(","), ...lines, ""].join("\r\n");
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
    link.download = "rates.csv";
    link.click();
  }

  for (const [key, heading] of fields) {
    const cell = add("th", part("table").tHead.rows[0]);
    cell.className = alignment(key);
    add("button", cell, heading).onclick = () => {
      state.sign = key === state.sortBy ? -state.sign : key === "name" || key === "rank" ? 1 : -1;
      state.sortBy = key;
      drawTable();
    };
  }
  part("caption").textContent = [
    data.name + ".", data.caption,
    data.standing, columns.rank && "Rank 1 is the highest.",
    data.map && data.map.moved && "Far islands are drawn closer.",
    data.counted && "An estimate is unreliable when its interval is wider than itself, or when " +
      "the area would expect less than one case at the whole map's rates.",
    data.hideBelow && `Counts below ${data.hideBelow}, and their raw rates, are not shown.`,
  ].filter(Boolean).join(" ");
  part("search").oninput = drawTable;
  part("download").onclick = download;
  if (data.map) setUpMap();
  else part("figure").hidden = true;
  setUpControls();
  showSlice(state.slice);
})();
