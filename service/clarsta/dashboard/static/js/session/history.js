// What the charts plot, kept up to date at a cost that does not grow with the run.

import { get, sessionPath } from "../api.js";

const MOST_SAMPLES = 2000;
const MOST_FAILURES = 200;
const PROGRESS_POINTS = 1000;
const LEAN = { include_outputs: false };

/** Every `stride`-th item of a route. The stride doubles as the run grows, so that what was fetched stays of use. */
function sampler(path, numberField, query = {}) {
  let items = [];
  return async (total) => {
    const stride = 2 ** Math.max(0, Math.ceil(Math.log2(total / MOST_SAMPLES)));
    items = items.filter((item) => item[numberField] % stride === 0);
    const after = items.at(-1)?.[numberField];
    if ((after ?? 0) + stride <= total) {
      const page = await get(path, { ...query, after, every: stride, limit: MOST_SAMPLES });
      items = [...items, ...page.items];
    }
    return { items, stride };
  };
}

/** Whether a value that is already plotted may have been withdrawn or replaced. */
function rewritten(before, now) {
  const worsening = (now.direction === "maximize" ? -1 : 1) * (now.best_value - before.best_value);
  return (
    now.evaluations === before.evaluations ||
    now.failed_evaluations < before.failed_evaluations ||
    (before.best_value !== null && (now.best_value === null || worsening > 0))
  );
}

/**
 * Gives each iteration the `number` of the evaluation that ended it. Its own `evaluations` leave out the user's points,
 * which the charts' axis counts. Of a thinned history, the number may fall short by what lies between two samples.
 */
function numbered(iterations, evaluations) {
  const first = evaluations.findIndex((evaluation) => evaluation.iteration !== null);
  let own = (first < 0 ? evaluations.at(-1) : evaluations[first - 1])?.number ?? 0;
  let next = 0;
  const ofMethod = evaluations.filter((evaluation) => evaluation.iteration !== null);
  return iterations.map((iteration) => {
    while (ofMethod[next]?.iteration <= iteration.iteration) next += 1;
    own = Math.max(own, (ofMethod[next - 1]?.number ?? 0) - iteration.evaluations);
    return { ...iteration, number: iteration.evaluations + own };
  });
}

const fingerprint = (session) =>
  `${session.updated_at} ${session.evaluations} ${session.iterations} ${session.best_value}`;

/** Returns a function from the session, as just fetched, to its history: the same object while nothing has changed. */
export function historyLoader(id) {
  const path = sessionPath(id);
  const sampleIterations = sampler(`${path}/iterations`, "iteration");
  let sampleEvaluations;
  let seen = null;
  let history = null;

  const newestFailures = async () =>
    (await get(`${path}/evaluations`, { ...LEAN, failed: true, order: "newest", limit: MOST_FAILURES })).items;

  return async (session) => {
    if (seen && fingerprint(seen) === fingerprint(session)) return history;
    const afresh = !seen || rewritten(seen, session);
    if (afresh) sampleEvaluations = sampler(`${path}/evaluations`, "number", LEAN);
    const requests = [
      get(`${path}/progress`, { points: PROGRESS_POINTS }),
      sampleEvaluations(session.evaluations),
      sampleIterations(session.iterations),
      afresh || session.failed_evaluations !== seen.failed_evaluations ? newestFailures() : history.failures,
    ];
    // If one fails, the others must end before the next attempt, or a sampler would add the same page twice.
    await Promise.allSettled(requests);
    const [progress, evaluations, iterations, failures] = await Promise.all(requests);
    seen = session;
    const placed = numbered(iterations.items, evaluations.items);
    // The parts were fetched at slightly different moments, and all charts must end at the same place.
    const ends = [evaluations.items.at(-1), placed.at(-1), failures[0]].map((item) => item?.number ?? 0);
    const last = Math.max(session.evaluations, progress.evaluations.at(-1) ?? 0, ...ends);
    history = { progress, evaluations, iterations: placed, failures, last };
    return history;
  };
}
