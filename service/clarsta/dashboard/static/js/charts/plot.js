// A uPlot chart that follows its box and the theme, with a line of text that reads out the point under the cursor.

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { fill, h } from "../ui/dom.js";
import { colour } from "./marks.js";

const FONT = "12px Inter, system-ui, sans-serif";
const LETTER_PIXELS = 7.4;
const MARGIN = 0.05;

const labelWidth = (ticks) => 12 + LETTER_PIXELS * Math.max(0, ...ticks.map(({ label }) => label.length));

/** Every second tick, or third and so on, if the labels would touch. */
function uncrowded(ticks, pixelsPerUnit) {
  const gaps = ticks.slice(1).map(({ position }, index) => (position - ticks[index].position) * pixelsPerUnit);
  const stride = Math.max(1, Math.ceil(labelWidth(ticks) / Math.min(...gaps)));
  return ticks.filter((_, index) => index % stride === 0);
}

const axis = (ticks) => ({
  font: FONT,
  stroke: colour("muted"),
  ticks: { show: false },
  gap: 6,
  splits: () => ticks().map((tick) => tick.position),
  values: () => ticks().map((tick) => tick.label),
});

/**
 * `draw` takes {blank: text} while there is nothing to plot, and else a picture:
 *   x, xRange, xTicks   from axes.js; x must ascend
 *   series              pairs of a mark (marks.js) and its positions on a scale (scales.js), with null for none
 *   yTicks, headroom    that scale's ticks, and any room to keep above it
 *   describe, caption   the text for the point at an index, and for when none is being read
 *   heights             of a scatter plot, each point's position: the cursor then finds the nearest in the plane
 */
export function createPlot({ label, size, signal }) {
  const blank = h("p.blank.muted", "Loading…");
  const box = h(
    `div.plot.${size}`,
    { tabindex: 0, role: "group", "aria-label": `${label}. The arrow keys read its points.` },
    blank,
  );
  const readout = h("figcaption.readout.small.muted");
  const spot = h("span.spot");
  let [chart, picture, reading] = [null, null, null];

  const pixelsOf = (index) => [
    chart.valToPos(picture.x[index], "x"),
    chart.valToPos(picture.heights?.[index] ?? 0, "y"),
  ];

  function read(index) {
    reading = chart && index < picture.x.length ? index : null;
    fill(readout, reading === null ? picture.caption : picture.describe(reading));
    spot.hidden = reading === null || (picture.heights?.[reading] ?? null) === null;
    if (!spot.hidden) [spot.style.left, spot.style.top] = pixelsOf(reading).map((pixels) => `${pixels}px`);
  }

  function underCursor() {
    const { idx, left, top } = chart.cursor;
    if (idx === null || !picture.heights) return idx;
    const distances = picture.x.map((_, index) => pixelsOf(index)).map(([x, y]) => Math.hypot(x - left, y - top));
    return distances.indexOf(Math.min(...distances));
  }

  function options() {
    const yAxisWidth = () => Math.max(44, labelWidth(picture.yTicks));
    const xTicks = () =>
      uncrowded(picture.xTicks, (box.clientWidth - yAxisWidth()) / (picture.xRange[1] - picture.xRange[0]));
    return {
      width: box.clientWidth,
      height: box.clientHeight,
      padding: [4, () => Math.max(20, labelWidth(picture.xTicks) / 2 - 4), 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: () => picture.xRange },
        y: { range: () => [-MARGIN, 1 + MARGIN + (picture.headroom ?? 0)] },
      },
      axes: [
        { ...axis(xTicks), size: 24, grid: { show: false } },
        { ...axis(() => picture.yTicks), size: yAxisWidth, grid: { stroke: colour("line"), width: 1 } },
      ],
      series: [{}, ...picture.series.map(([mark]) => mark())],
      hooks: { setCursor: [() => chart && read(underCursor())] },
    };
  }

  function discard() {
    chart?.destroy();
    [chart, reading] = [null, null];
  }

  function draw(next) {
    const [before, now] = [picture, next].map((each) => each?.series?.map(([mark]) => mark) ?? []);
    if (before.length !== now.length || now.some((mark, index) => mark !== before[index])) discard();
    picture = next;
    blank.hidden = !picture.blank;
    fill(blank, picture.blank);
    const data = [picture.x, ...(picture.series ?? []).map(([, positions]) => positions)];
    if (chart) {
      chart.setData(data);
      // Positions always run from 0 to 1, so uPlot cannot tell by itself that the ticks have changed.
      chart.redraw(false, true);
    } else if (!picture.blank) {
      chart = new uPlot(options(), data, box);
      chart.over.append(spot);
    }
    read(reading);
  }

  function rebuild() {
    discard();
    if (picture && !signal.aborted) draw(picture);
  }

  box.addEventListener("keydown", (event) => {
    if (!chart) return;
    const last = picture.x.length - 1;
    const [now, step] = [reading ?? last + 1, event.shiftKey ? Math.ceil(last / 20) : 1];
    const target = { ArrowLeft: now - step, ArrowRight: now + step, Home: 0, End: last }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    readout.setAttribute("aria-live", "polite");
    const index = Math.max(0, Math.min(last, target));
    const [left, top] = pixelsOf(index);
    chart.setCursor({ left, top });
    // Several points may share the cursor's pixel.
    read(index);
  });
  box.addEventListener("blur", () => {
    readout.removeAttribute("aria-live");
    chart?.setCursor({ left: -10, top: -10 });
  });

  const resizes = new ResizeObserver(() => chart?.setSize({ width: box.clientWidth, height: box.clientHeight }));
  resizes.observe(box);
  addEventListener("themechange", rebuild, { signal });
  // A canvas does not redraw its text when the font arrives.
  document.fonts.addEventListener("loadingdone", rebuild, { signal });
  signal.addEventListener("abort", () => {
    resizes.disconnect();
    discard();
  });

  return { element: h("figure", box, readout), draw };
}
