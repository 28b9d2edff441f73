// Keeps one part of a page up to date in the background, so that a slow answer holds up no other part.

import { ApiError } from "./api.js";
import { fill, h } from "./ui/dom.js";

// The workers need the server more than we do, so a load is followed by a rest of so many times its length.
const REST_FACTOR = 4;
const LONGEST_REST_MS = 60_000;

/** `show` gets what `load` gave, unless a newer load has begun. The part must display `trouble`, for the errors. */
export function feed(load, show, signal, subject = "This part") {
  const trouble = h("p.refusal.small", { role: "status" });
  let wanted, held;
  let underWay = null;
  let [endedAt, restMs] = [-Infinity, 0];

  /** Loads at once: for when the user has asked for something else. */
  async function reload(version = wanted) {
    const attempt = { version, began: performance.now() };
    underWay = attempt;
    trouble.setAttribute("aria-busy", true);
    const [{ status, value, reason }] = await Promise.allSettled([load()]);
    if (underWay !== attempt || signal.aborted) return;
    [underWay, endedAt] = [null, performance.now()];
    restMs = Math.min(REST_FACTOR * (endedAt - attempt.began), LONGEST_REST_MS);
    held = status === "fulfilled" ? attempt.version : undefined;
    trouble.removeAttribute("aria-busy");
    fill(trouble, reason && `${subject} is not up to date. ${reason.message}`);
    if (status === "fulfilled") show(value);
    else if (!(reason instanceof ApiError)) reportError(reason);
  }

  /** Loads if what is shown is not of this `version`, once rested. Call it at every refresh of the page. */
  function follow(version, leastRestMs = 0) {
    wanted = version;
    const isRested = performance.now() - endedAt >= Math.max(restMs, leastRestMs);
    if (held !== wanted && !underWay && isRested) reload();
  }

  return { trouble, follow, reload };
}

/** Changes whenever anything in the session does. */
export const versionOf = (session) =>
  `${session.updated_at} ${session.evaluations} ${session.iterations} ${session.best_value}`;

/** The least rest between answers that are costly. A session that has come to a halt is shown as it ended, at once. */
export const slowPace = (session) => (session.status === "running" ? 6000 : 0);
