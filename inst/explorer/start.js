// The controls that choose a slice (one map, such as one year), the caption, and the first drawing.

/** @param {number} slice */
function showSlice(slice) {
  state.slice = slice;
  state.rowOf.clear();
  columns.slice.forEach((s, row) => s === slice && state.rowOf.set(columns.area[row] - 1, row));
  if (data.map) drawMap();
  drawProfile();
  drawTable();
}

function setUpControls() {
  const selects = data.controls.map(({ name, values }) => {
    const select = add("select", add("label", part("controls"), name + " "));
    for (const value of new Set(values)) add("option", select, value).value = value;
    select.value = values[state.slice - 1];
    return select;
  });
  selects.forEach((changed, k) => (changed.onchange = () => {
    // If no slice matches all the controls, the first slice that matches the changed control is
    // shown, and the other controls are set to match it.
    const slices = data.controls[k].values.map((_, slice) => slice);
    const has = (slice) => (select, j) => data.controls[j].values[slice] === select.value;
    const slice = slices.find((s) => selects.every(has(s))) ?? slices.find((s) => has(s)(changed, k));
    selects.forEach((select, j) => (select.value = data.controls[j].values[slice]));
    showSlice(slice + 1);
  }));
}

part("caption").textContent = [
  data.map && `Red is above ${words.whole}${data.times ? " at the same time" : ""}, and blue is below it.`,
  data.map && `Stripes mean that the probability of being above ${words.whole} is between 20% and 80%.`,
  data.caption,
  "Rank 1 is the highest. A raw figure comes from the data of that place alone, with no smoothing.",
  data.map?.moved && "Far islands are drawn closer.",
  data.marksUnreliable.includes(true) && "An estimate is unreliable when its interval is wider than itself" +
    (data.counted ? `, or when the ${words.area} has no count, or is so small that under one is expected.` : "."),
  data.hideBelow && `Counts below ${data.hideBelow}, and their raw rates, are not shown.`,
].filter(Boolean).join(" ");
setUpTable();
if (data.map) setUpMap();
else part("figure").hidden = true;
setUpControls();
showSlice(state.slice);
