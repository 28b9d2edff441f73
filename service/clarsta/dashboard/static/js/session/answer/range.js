// A value between its limits, as a marker on a track.

import { number } from "../../format.js";
import { h } from "../../ui/dom.js";

/**
 * An open side is infinite. `binds` is the side, "lower" or "upper", that the value is at or, if `broken`, past.
 * With one side open there is no proportion to show, so a marker that does not bind goes at `openShare`, if given.
 */
export function range({ value, lower, upper, binds, broken, tolerance, log }, openShare = null) {
  if (lower === upper) return h("span.small.muted", `held at ${number(lower)}`, tolerance && ` ± ${number(tolerance)}`);
  if (lower === -Infinity && upper === Infinity) return h("span.small.muted", "no limit");
  const [from, at, to] = [lower, value, upper].map((place) => (log ? Math.log(place) : place));
  const closed = Number.isFinite(to - from);
  const share =
    { lower: 0, upper: 1 }[binds] ?? (closed ? Math.max(0, Math.min(1, (at - from) / (to - from))) : openShare);
  const marker = share !== null && h(`span.marker.${broken ? "bad" : binds ? "caution" : "active"}`);
  if (marker) marker.style.left = `${(100 * share).toFixed(1)}%`;
  const limit = (end, bound, classes) =>
    h(`span.number${classes}${binds === end ? ".binds" : ".muted"}`, number(bound, 4));
  return h(
    broken ? "div.range.broken" : "div.range",
    limit("lower", log ? Math.max(lower, 0) : lower, ".right"),
    h(closed ? "span.track" : "span.track.open", marker, h("span.unseen", " to ")),
    limit("upper", upper, ""),
  );
}

/** What the marker shows, for those who cannot see it. */
export const bindingInWords = ({ binds, lower, upper }) =>
  binds && lower !== upper && h("span.unseen", `, at its ${binds} limit`);
