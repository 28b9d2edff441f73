// A uPlot chart that follows its box and the theme, with a line of text that reads out the point under the cursor.

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { fill, h } from "../ui/dom.js";

const FONT = "12px Inter, system-ui, sans-serif";
const MARGIN = 0.05;

/** A colour of the theme, as a canvas needs it: with `light-dark()` resolved. */
function colour(name) {
  const probe = document.body.appendChild(h("span"));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

const points = (options) => ({ pxAlign: 0, paths: () => null, points: { show: true, space: 0, ...options } });

/** A small figure at each point, so that marks differ by more than colour. `corners(position)` are in pixels from it. */
const figures = (corners) => ({
  width: 1.5,
  points: { show: false },
  paths(chart, series) {
    const stroke = new Path2D();
    chart.data[series].forEach((position, index) => {
      if (position === null) return;
      const [x, y] = [chart.valToPos(chart.data[0][index], "x", true), chart.valToPos(position, "y", true)];
      corners(position).forEach(([right, down], corner) =>
        stroke[corner ? "lineTo" : "moveTo"](x + right * devicePixelRatio, y + down * devicePixelRatio),
      );
    });
    return { stroke };
  },
});

const upright = () => [-5, 5].map((down) => [0, down]);
/** An arrowhead that points away from the scale. */
const outward = (position) => [-3.5, 0, 3.5].map((right) => [right, Math.sign(position) * (right ? 2 : -2)]);

const MARKS = {
  steps: () => ({
    stroke: colour("accent"),
    width: 1.75,
    // Snapped to pixels, the line would run beside its own dots.
    pxAlign: 0,
    paths: uPlot.paths.stepped({ align: 1 }),
    points: { show: (chart) => chart.data[0].length === 1 },
  }),
  dots: () => ({ alpha: 0.5, ...points({ size: 4, width: 0, fill: colour("muted") }) }),
  rings: () => ({ alpha: 0.7, ...points({ size: 6, width: 1, stroke: colour("muted"), fill: colour("surface") }) }),
  arrows: () => ({ stroke: colour("muted"), ...figures(outward) }),
  strokes: () => ({ stroke: colour("bad"), ...figures(upright) }),
};

const axis = (ticks) => ({
  font: FONT,
  stroke: colour("muted"),
  ticks: { show: false },
  gap: 6,
  splits: () => ticks().map((tick) => tick.position),
  values: () => ticks().map((tick) => tick.label),
});

/**
 * `marks` names how each series is drawn. `draw` takes
 * {x, xEnd, xTicks(most), series, yTicks, describe(index), caption}, where the series hold positions on a scale
 * (see scales.js), or {blank: text} while there is nothing to plot.
 */
export function createPlot({ label, marks, tall = false, headroom = 0, signal }) {
  const blank = h("p.blank.muted", "Loading…");
  const box = h(
    tall ? "div.plot.tall" : "div.plot",
    { tabindex: 0, role: "group", "aria-label": `${label}. The arrow keys read its points.` },
    blank,
  );
  const readout = h("figcaption.readout.small.muted");
  let chart = null;
  let picture = null;

  function read() {
    const index = chart?.cursor.idx ?? null;
    fill(readout, index !== null && index < picture.x.length ? picture.describe(index) : picture?.caption);
  }

  function options() {
    const xTicks = () => picture.xTicks(Math.max(4, Math.floor(box.clientWidth / 100)));
    const widest = (labels) => Math.max(0, ...(labels ?? []).map((text) => text.length));
    return {
      width: box.clientWidth,
      height: box.clientHeight,
      padding: [4, 20, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: () => [0, picture.xEnd] },
        y: { range: () => [-MARGIN, 1 + MARGIN + headroom] },
      },
      axes: [
        { ...axis(xTicks), size: 24, grid: { show: false } },
        {
          ...axis(() => picture.yTicks),
          size: (_, labels) => Math.max(44, 12 + 7.4 * widest(labels)),
          grid: { stroke: colour("line"), width: 1 },
        },
      ],
      series: [{}, ...marks.map((mark) => MARKS[mark]())],
      hooks: { setCursor: [read] },
    };
  }

  function discard() {
    chart?.destroy();
    chart = null;
  }

  function draw(next) {
    picture = next;
    blank.hidden = !picture.blank;
    if (picture.blank) {
      discard();
      fill(blank, picture.blank);
    } else if (chart) {
      chart.setData([picture.x, ...picture.series]);
      // Positions always run from 0 to 1, so uPlot cannot tell by itself that the ticks have changed.
      chart.redraw(false, true);
    } else {
      chart = new uPlot(options(), [picture.x, ...picture.series], box);
    }
    read();
  }

  function rebuild() {
    discard();
    if (picture && !signal.aborted) draw(picture);
  }

  box.addEventListener("keydown", (event) => {
    if (!chart) return;
    const last = picture.x.length - 1;
    const [now, step] = [chart.cursor.idx ?? last + 1, event.shiftKey ? Math.ceil(last / 20) : 1];
    const target = { ArrowLeft: now - step, ArrowRight: now + step, Home: 0, End: last }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    readout.setAttribute("aria-live", "polite");
    chart.setCursor({ left: chart.valToPos(picture.x[Math.max(0, Math.min(last, target))], "x"), top: 1 });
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
