// The map: its colours and marks, and how it is moved by pointer and by keyboard.

/** @type {(test: (row: number) => boolean) => number[]} */
const areasWhere = (test) => [...state.rowOf].filter(([, row]) => test(row)).map(([area]) => area);

/** The marks keep their size on the screen, so they are drawn again at each zoom. */
function drawMarks() {
  const { x, y } = data.map;
  const pixel = 1 / (part("map").getScreenCTM()?.a || 1);
  const reach = Math.min(4 * pixel, state.box.width / (8 * Math.sqrt(x.length) * state.box.share));
  const crosses = areasWhere(isUnreliable).filter((area) => x[area] !== null)
    .map((area) => `M${x[area] - reach} ${y[area] - reach}l${2 * reach} ${2 * reach}` +
      `m0 ${-2 * reach}l${-2 * reach} ${2 * reach}`);
  for (const name of ["halos", "crosses"]) set(part(name), { d: crosses.join("") });
  set(part("stripes"), { patternTransform: `rotate(45) scale(${5 * pixel})` });
  part("hot").style.strokeWidth = Math.min(1.6, 30 / (Math.sqrt(x.length) * state.box.share));
}

/**
 * Adds an entry to a legend.
 * @param {Element} parent @param {string} text
 * @returns {HTMLElement} The entry's patch of colour.
 */
function addKey(parent, text) {
  const item = add("span", parent);
  const patch = add("i", item);
  item.append(text);
  return patch;
}

function drawLegend() {
  const [scale, legend, marks] = [data.scales[state.slice - 1], part("legend"), part("marks")];
  const centre = data.whole.estimate[state.slice - 1];
  legend.replaceChildren();
  add("strong", legend, data.name + (centre === null ? "" : `. ${capital(wholeName())}: ${shown(centre)}`))
    .style.flexBasis = "100%";
  scale.labels.forEach((label, k) => (addKey(legend, label).style.background = scale.colours[k]));
  marks.replaceChildren();
  if (areasWhere(isHot).length) addKey(marks, "hot spot").className = "hot";
  if (areasWhere(isUnsure).length) addKey(marks, `not clearly different from ${wholeName()}`).className = "unsure";
  if (areasWhere(isUnreliable).length) add("span", marks, "\u00d7 unreliable");
  if (state.rowOf.size < data.areas.length) addKey(marks, "no data").style.background = "#b3b3b3";
}

function drawMap() {
  const scale = data.scales[state.slice - 1];
  [...part("areas").children].forEach((path, area) => {
    const estimate = columns.estimate[state.rowOf.get(area)] ?? null;
    const level = scale.limits.filter((limit) => estimate >= limit).length;
    set(path, { fill: estimate === null ? "#b3b3b3" : scale.colours[level] });
  });
  for (const [name, test] of [["hot", isHot], ["unsure", isUnsure]]) {
    set(part(name), { d: areasWhere(test).map((area) => data.map.paths[area]).join("") });
  }
  drawLegend();
  drawMarks();
  drawTip();
}

/**
 * Pans and zooms, to show `share` of the map's width about the centre (x, y).
 * @type {(x: number, y: number, share: number) => void}
 */
function look(x, y, share) {
  share = Math.min(1, Math.max(share, 0.005));
  const [width, height] = [data.map.width * share, data.map.height * share];
  x = Math.min(Math.max(x, width / 2), data.map.width - width / 2);
  y = Math.min(Math.max(y, height / 2), data.map.height - height / 2);
  state.box = { x, y, width, share };
  set(part("map"), { viewBox: [x - width / 2, y - height / 2, width, height].join(" ") });
  part("map").classList.toggle("zoomed", share < 1);
  drawMarks();
}

/** Centres an area, and zooms in if it is too small to see. @param {number} area */
function goTo(area) {
  const box = part("areas").children[area].getBBox();
  const size = Math.max(box.width / data.map.width, box.height / data.map.height);
  if (size > 0) look(box.x + box.width / 2, box.y + box.height / 2, Math.min(state.box.share, 25 * size));
}

function drawTip() {
  const [tip, area] = [part("tip"), state.pointed];
  tip.hidden = area === null;
  set(part("outline"), { d: tip.hidden ? "" : data.map.paths[area] });
  if (tip.hidden) return;
  const row = state.rowOf.get(area);
  tip.textContent = data.areas[area] + "\n" + (row === undefined ? "No data"
    : `${data.name}: ${withInterval(columns, row)}\n${notes(row)}`);
}

/**
 * Shows the tooltip of the area under the pointer. A touch shows no tooltip, since a tap
 * opens the area's profile.
 * @param {PointerEvent} event
 */
function point(event) {
  state.pointed = event.pointerType === "touch" ? null : event.target.area ?? null;
  drawTip();
  const tip = part("tip");
  tip.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)) + "px";
  tip.style.top = event.clientY + 14 + "px";
}

/**
 * The nearest area in the direction (dx, dy) from the chosen area.
 * @type {(dx: number, dy: number) => ?number}
 */
function nextArea(dx, dy) {
  const { x, y } = data.map;
  const first = state.chosen === null || x[state.chosen] === null;
  const [fromX, fromY] = first ? [state.box.x, state.box.y] : [x[state.chosen], y[state.chosen]];
  let [best, least] = [null, Infinity];
  x.forEach((_, area) => {
    const along = (x[area] - fromX) * dx + (y[area] - fromY) * dy;
    const cost = Math.abs(along) + 2 * Math.abs((x[area] - fromX) * dy + (y[area] - fromY) * dx);
    if (x[area] !== null && (first || along > 0) && cost < least) [best, least] = [area, cost];
  });
  return best;
}

/** @param {KeyboardEvent} event */
function pressKey(event) {
  const direction = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (event.key === "Escape") choose(null);
  if (!direction) return;
  event.preventDefault();
  const area = nextArea(...direction);
  if (area === null) return;
  choose(area);
  goTo(area);
}

function setUpMap() {
  const map = part("map");
  data.map.paths.forEach((d, area) => (set(add("path", part("areas")), { d }).area = area));
  let [last, dragged] = [null, 0];
  map.onpointerdown = (event) => ([last, dragged] = [event, 0]);
  map.onpointerleave = () => {
    state.pointed = null;
    drawTip();
  };
  map.onpointermove = (event) => {
    const { x, y, share } = state.box;
    if (event.buttons && last && share < 1) {
      const [dx, dy, pixel] = [event.clientX - last.clientX, event.clientY - last.clientY, 1 / map.getScreenCTM().a];
      look(x - dx * pixel, y - dy * pixel, share);
      [last, dragged] = [event, dragged + Math.hypot(dx, dy)];
    }
    point(event);
  };
  map.onclick = (event) => {
    if (dragged > 5 || event.target.area === undefined) return;
    choose(event.target.area);
    part("profile").scrollIntoView({ block: "nearest" });
  };
  map.onkeydown = pressKey;
  for (const [name, factor] of [["in", 0.5], ["out", 2], ["whole", Infinity]]) {
    part(name).onclick = () => look(state.box.x, state.box.y, state.box.share * factor);
  }
  addEventListener("resize", drawMarks);
  part("view").className = "mapped";
  look(0, 0, 1);
}
