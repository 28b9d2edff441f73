// Fetches what the main chart plots.

import { get } from "../../api.js";
import { versionOf } from "../../feed.js";
import { evaluationSampler, rewritten } from "./sampler.js";

const PROGRESS_POINTS = 1000;
const NEWEST_FAILURES = { failed: true, order: "newest", limit: 200, include_outputs: false };

/** Returns a function from the session, as just fetched, to its history: the same object while nothing has changed. */
export function historyLoader(path) {
  const sampleEvaluations = evaluationSampler(path);
  let seen = null;
  let history = null;

  async function newestFailures(session) {
    if (!session.failed_evaluations) return [];
    if (session.failed_evaluations === seen?.failed_evaluations && !rewritten(seen, session)) return history.failures;
    return (await get(`${path}/evaluations`, NEWEST_FAILURES)).items;
  }

  return async (session) => {
    if (seen && versionOf(seen) === versionOf(session)) return history;
    const requests = [
      get(`${path}/progress`, { points: PROGRESS_POINTS }),
      sampleEvaluations(session),
      newestFailures(session),
    ];
    // If one fails, the others must end before the next attempt, or the sampler would add the same page twice.
    await Promise.allSettled(requests);
    const [progress, evaluations, failures] = await Promise.all(requests);
    seen = session;
    // The parts were fetched at slightly different moments, and the chart must reach the end of each.
    const ends = [progress.evaluations.at(-1), evaluations.items.at(-1)?.number, failures[0]?.number];
    history = { progress, evaluations, failures, last: Math.max(session.evaluations, ...ends.filter(Boolean)) };
    return history;
  };
}
