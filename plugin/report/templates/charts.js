const overlap = (a, b) =>
  a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

// Which words would overprint depends on the window's width and on the zoom.
function hideOverprinted(place) {
  const taken = [];
  for (const words of place.querySelectorAll(".textpoint")) {
    const box = words.getBoundingClientRect();
    const isHidden = taken.some(other => overlap(box, other));
    words.style.visibility = isHidden ? "hidden" : "";
    if (!isHidden) taken.push(box);
  }
}

// plotly.js would label each of 1 to 9 in a decade, and those overprint.
function logarithmicTicks(place) {
  const change = {};
  const labels = {xaxis: place.clientWidth / 75, yaxis: place.clientHeight / 32};
  for (const [name, room] of Object.entries(labels)) {
    const axis = place.layout[name], decades = Math.abs(axis.range[1] - axis.range[0]);
    if (axis.type !== "log") continue;
    const step = decades < 0.8 ? null : 3 * decades < room ? "D2" : Math.ceil(decades / room);
    if (step !== (axis.dtick ?? null)) change[`${name}.dtick`] = step;
  }
  return change;
}

function zoomOthers(place) {
  const range = place.layout.xaxis.range;
  for (const other of place.parentElement.children) {
    if (other.dataset.axis === place.dataset.axis && `${other.layout?.xaxis.range}` !== `${range}`)
      Plotly.relayout(other, {"xaxis.range": [...range]});
  }
}

async function draw(place) {
  const {data, layout} = JSON.parse(place.firstElementChild.textContent);
  for (const trace of data) if (typeof trace.x === "number") trace.x = {...data[trace.x].x};
  const height = layout.height;
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false; // a finger must scroll
  const config = {displaylogo: false, showSendToCloud: false, showTips: false, responsive: true};
  await Plotly.newPlot(place, data, layout, config);
  const tidy = () => {
    const legend = place.querySelector(".legend .bg")?.getAttribute("height") ?? 0;
    // In a narrow window, a drawing to scale needs less height. 100 pixels go to the axes.
    const fitting = (place.clientWidth - 100) * (layout.meta?.aspect ?? Infinity) + 100;
    const wanted = Math.round(Math.min(height, Math.max(fitting, 180)) + Number(legend));
    place.style.height = `${wanted}px`;
    hideOverprinted(place);
    const change = logarithmicTicks(place);
    if (place.layout.height !== wanted) change.height = wanted;
    if (Object.keys(change).length) return Plotly.relayout(place, change);
  };
  await tidy();
  place.on("plotly_afterplot", tidy);
  place.on("plotly_relayout", change => {
    if (Object.keys(change).some(key => /^xaxis.(auto)?range/.test(key))) zoomOthers(place);
  });
}

// A folded chart has no width yet, so it waits until it is opened.
const drawOpenCharts = () => Promise.all([...document.querySelectorAll(".chart")]
  .filter(place => !place.layout && !place.closest("details:not([open])")).map(draw));

document.addEventListener("toggle", drawOpenCharts, true);
var drawn = drawOpenCharts();
