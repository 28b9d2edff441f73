// The ways to draw a series. Each is a function that gives uPlot's options in the theme's present colours.

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { h } from "../ui/dom.js";

const MOST_BOLD_DOTS = 150;

/** A colour of the theme, as a canvas needs it: with `light-dark()` resolved. */
export function colour(name) {
  const probe = document.body.appendChild(h("span"));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

const points = (options) => ({ pxAlign: 0, paths: () => null, points: { show: true, space: 0, ...options } });

/** A small figure at each point, so that marks differ by more than colour. `corners(position)` are in pixels. */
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
/** It goes once round and a side more, so that no corner is left open. */
const diamond = () => [0, 1, 2, 3, 4, 5].map((turn) => [Math.sin, Math.cos].map((of) => 6 * of((turn * Math.PI) / 2)));

/** A line of one point would not show. */
const ifAlone = (chart, series) => chart.data[series].filter((position) => position !== null).length === 1;

// Snapped to pixels, a line would run beside its own dots.
export const line = () => ({ stroke: colour("accent"), width: 1.75, pxAlign: 0, points: { show: ifAlone } });
export const steps = () => ({ ...line(), paths: uPlot.paths.stepped({ align: 1 }) });
export const guide = () => ({ stroke: colour("accent"), width: 1, pxAlign: 0, points: { show: false } });
const faintDots = () => ({ alpha: 0.5, ...points({ size: 4, width: 0, fill: colour("muted") }) });
const boldDots = () => ({ alpha: 0.8, ...points({ size: 6, width: 0, fill: colour("muted") }) });
export const dotsFor = (amount) => (amount > MOST_BOLD_DOTS ? faintDots : boldDots);
export const rings = () => ({
  alpha: 0.7,
  ...points({ size: 6, width: 1, stroke: colour("muted"), fill: colour("surface") }),
});
export const arrows = () => ({ stroke: colour("muted"), ...figures(outward) });
export const strokes = () => ({ stroke: colour("bad"), ...figures(upright) });
export const diamonds = () => ({ stroke: colour("accent"), ...figures(diamond), width: 2 });

/** The lines of a chart of several. They differ in their dashes, as not everybody can tell the colours apart. */
export const LINE_STYLES = [[], [9, 4], [2, 3], [10, 3, 2, 3], [4, 4], [16, 3, 2, 3, 2, 3]].map((dash, index) => {
  const tone = `series-${index + 1}`;
  const mark = () => ({
    ...steps(),
    stroke: colour(tone),
    width: 2,
    dash: dash.map((size) => size * devicePixelRatio),
  });
  return { tone, dash, mark };
});
