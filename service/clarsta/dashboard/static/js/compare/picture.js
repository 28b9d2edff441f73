// The best values of several sessions, on one pair of axes. A run is {label, mark, direction, progress}.

import { countingAxis, scaledAxis, timeAxis } from "../charts/axes.js";
import { extent, gap, linearScale, logScale, spansDecades } from "../charts/scales.js";
import { count, duration, joined, number } from "../format.js";

const TICKS = 7;
// On a linear axis, a run so many times shorter than another would be a sliver.
const MUCH_SHORTER = 20;

const valuesOf = (run) => run.progress.best_value;
const bestOf = (run) => valuesOf(run).at(-1);

/** Whether they could be runs on one problem: they go the same way, and some value is within the range of each. */
function alike(runs) {
  const ranges = runs.map((run) => extent(valuesOf(run)));
  const overlap = Math.max(...ranges.map(([low]) => low)) <= Math.min(...ranges.map(([, high]) => high));
  return overlap && runs.every(({ direction }) => direction === runs[0].direction);
}

export function suitableScale(runs) {
  if (!alike(runs)) return "gain";
  return spansDecades(runs.flatMap(valuesOf)) ? "log" : "linear";
}

export function suitableAxis(runs) {
  const [shortest, longest] = extent(runs.map((run) => run.progress.evaluations.at(-1)));
  return longest > MUCH_SHORTER * shortest ? "log" : "evaluations";
}

function shareOfGain(value, run) {
  const [first, best] = [valuesOf(run)[0], bestOf(run)];
  // Halved, the differences cannot overflow.
  return first === best ? 100 : 100 * ((value / 2 - first / 2) / (best / 2 - first / 2));
}

function percentScale() {
  const { position, ticks } = linearScale([0, 100], TICKS);
  return { position, ticks: ticks.map((tick) => ({ ...tick, label: `${tick.label}%` })) };
}

/** What to plot of a run's value, on which scale, and what to say of that. */
function manner(runs, scaleName) {
  if (scaleName === "gain") {
    const caption = "Each session from its own first value, at 0%, to its own best, at 100%.";
    return { measure: shareOfGain, scale: percentScale, caption };
  }
  if (scaleName !== "gap") {
    const scale = scaleName === "log" ? logScale : linearScale;
    return { measure: (value) => value, scale, caption: "The best value so far." };
  }
  if (!alike(runs)) {
    const caption = "Each session's distance from its own best value, on a log scale.";
    return { measure: (value, run) => gap(value, bestOf(run)), scale: logScale, caption };
  }
  const best = (runs[0].direction === "maximize" ? Math.max : Math.min)(...runs.map(bestOf));
  const caption = "Distance from the best value of them all, on a log scale.";
  return { measure: (value) => gap(value, best), scale: logScale, caption };
}

function secondsOf({ time }) {
  let latest = 0;
  // Clocks can step back, and the chart needs ascending times.
  return time.map((each) => (latest = Math.max(latest, (Date.parse(each) - Date.parse(time[0])) / 1000)));
}

/** A run's best value at each of the `places`, given its own; null before its first and after its last. */
function valuesAt(places, own, values) {
  let reached = -1;
  return places.map((place) => {
    while (own[reached + 1] <= place) reached += 1;
    return reached < 0 || place > own.at(-1) ? null : values[reached];
  });
}

function axisOver(places, axisName) {
  if (axisName === "time") return timeAxis(places);
  return axisName === "log" ? scaledAxis(places, logScale) : countingAxis(places, places.at(-1));
}

export function picture(runs, axisName, scaleName) {
  if (!runs.length) return { blank: "None of these sessions has a best value yet." };
  const own = runs.map(({ progress }) => (axisName === "time" ? secondsOf(progress) : progress.evaluations));
  const places = [...new Set(own.flat())].sort((a, b) => a - b);
  const values = runs.map((run, index) => valuesAt(places, own[index], valuesOf(run)));
  const { measure, scale, caption } = manner(runs, scaleName);
  const { position, ticks } = scale(
    runs.flatMap((run) => valuesOf(run).map((value) => measure(value, run))),
    TICKS,
  );
  const heights = (run, index) => values[index].map((value) => (value === null ? null : position(measure(value, run))));
  return {
    ...axisOver(places, axisName),
    series: runs.map((run, index) => [run.mark, heights(run, index)]),
    yTicks: ticks,
    describe: (at) =>
      joined(
        axisName === "time" ? `After ${duration(places[at])}` : `Evaluation ${count(places[at])}`,
        runs.map(({ label }, index) => values[index][at] !== null && `${label}: ${number(values[index][at])}`),
      ),
    caption,
  };
}
