// The table of the areas in the current slice, and the CSV download of the rows of all slices.

const MOST_ROWS = 500;

/** @type {(row: number) => ?number} */
const trendValue = (row) => data.trends.estimate[trendOf(row)] ?? null;

// Each column of the table has a key to sort by, a heading, and a function that gives a row's text.
const fields = [
  ["name", capital(words.area), nameOf],
  ["estimate", "Estimate", (row) => shown(columns.estimate[row])],
  ["lower", `${data.level}% interval`, (row) => interval(columns, row)],
  ["rank", "Rank", (row) => (columns.rank[row] === null ? ""
    : `${columns.rank[row]} (${columns.rank_lower[row]} to ${columns.rank_upper[row]})`)],
  ["exceedance", `Chance above ${words.whole}`, (row) => chance(columns.exceedance[row])],
  ["trend", `Trend, % ${data.trends?.unit}`, (row) => trendValue(row)?.toLocaleString("en",
    { minimumSignificantDigits: 2, maximumSignificantDigits: 2, signDisplay: "exceptZero" }) ?? ""],
  ["cases", capital(words.cases), (row) => whole(columns.cases[row])],
  ["raw", "Raw", (row) => shown(columns.raw[row])],
  ["flagged", "Notes", notes],
].filter(([key]) => key === "name" || (key === "trend" ? data.trends : columns[key]?.some((x) => x !== null)));
/** @type {(key: string) => string} */
const alignment = (key) => (key === "name" || key === "flagged" ? "" : "number");

/** @param {string} text @returns {string} The text in lower case, without accents. */
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** @type {(rows: number[]) => number[]} */
function sorted(rows) {
  const byName = new Intl.Collator(undefined, { numeric: true });
  const value = state.sortBy === "trend" ? trendValue : (row) => columns[state.sortBy][row];
  return rows.sort((a, b) => (state.sortBy === "name" ? state.sign * byName.compare(nameOf(a), nameOf(b))
    : (value(a) === null) - (value(b) === null) || state.sign * (value(a) - value(b))));
}

/** @param {number} area */
function openFromTable(area) {
  choose(area);
  if (data.map) goTo(area);
  part("profile").focus();
}

function drawTable() {
  const wanted = folded(part("search").value.trim());
  const rows = sorted([...state.rowOf.values()].filter((row) => folded(nameOf(row)).includes(wanted)));
  const body = part("table").tBodies[0];
  body.replaceChildren();
  for (const row of rows.slice(0, MOST_ROWS)) {
    const line = add("tr", body);
    add("button", add("td", line), nameOf(row));
    for (const [key, , text] of fields.slice(1)) add("td", line, text(row)).className = alignment(key);
    line.onclick = () => openFromTable(columns.area[row] - 1);
  }
  part("table").querySelectorAll("th").forEach((heading, k) => {
    const order = state.sign > 0 ? "ascending" : "descending";
    set(heading, { "aria-sort": fields[k][0] === state.sortBy ? order : "none" });
  });
  part("count").textContent = `${whole(Math.min(rows.length, MOST_ROWS))} of ` +
    `${whole(state.rowOf.size)} ${words.areas} are listed. The CSV has every row.`;
}

/**
 * Quotes text for the CSV. A spreadsheet runs text that begins like a formula, even in quotes, so
 * such text also gets a leading apostrophe.
 * @type {(text: string) => string}
 */
const csvText = (text) => '"' + (/^[\s\u0000-\u001f]*[=+\-@\uff1d\uff0b\uff0d\uff20]|^[\t\r\n]/.test(text)
  ? "'" : "") + text.replaceAll('"', '""') + '"';

function download() {
  const keys = Object.keys(columns).filter((key) => key !== "area" && key !== "slice");
  const flag = (key) => key === "flagged" || key === "reliable";
  const heads = ["area", ...data.controls.map((control) => control.name),
    ...keys.map((key) => (key === "exposure" ? data.exposure : key)), "measure"];
  const measure = csvText([data.name + (data.percent ? ", from 0 to 1" : ""), data.caption].filter(Boolean).join(". "));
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

function setUpTable() {
  for (const [key, heading] of fields) {
    const cell = set(add("th", part("table").tHead.rows[0]), { scope: "col" });
    if (alignment(key)) cell.style.textAlign = "right";
    add("button", cell, heading).onclick = () => {
      state.sign = key === state.sortBy ? -state.sign : key === "name" || key === "rank" ? 1 : -1;
      state.sortBy = key;
      drawTable();
    };
  }
  part("search-label").textContent = `Search the ${words.areas}`;
  part("search").oninput = drawTable;
  part("download").onclick = download;
}
