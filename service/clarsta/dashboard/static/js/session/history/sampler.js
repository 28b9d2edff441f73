// Even samples of a history, kept up to date at a cost that does not grow with the run.

import { get } from "../../api.js";

const MOST_SAMPLES = 2000;
// The server cuts a page short if it is costly. Fewer samples are then taken, rather than more pages than this.
const MOST_PAGES = 6;

/**
 * Returns a function from the number of a route's items to every `stride`-th of them. The stride doubles as the run
 * grows, so that what was fetched stays of use.
 */
export function sampler(path, numberField, query = {}) {
  let [items, most] = [[], MOST_SAMPLES];
  return async (total) => {
    for (let hasMore = true; ;) {
      const stride = 2 ** Math.max(0, Math.ceil(Math.log2(total / most)));
      items = items.filter((item) => item[numberField] % stride === 0);
      const after = items.at(-1)?.[numberField];
      if (!hasMore || (after ?? 0) + stride > total) return { items, stride };
      const page = await get(path, { ...query, after, every: stride, limit: MOST_SAMPLES });
      [items, hasMore] = [[...items, ...page.items], page.next !== null];
      if (hasMore) most = Math.min(most, MOST_PAGES * page.items.length);
    }
  };
}

/** Whether a value that is already plotted may have been withdrawn or replaced. */
export function rewritten(before, now) {
  const worsening = (now.direction === "maximize" ? -1 : 1) * (now.best_value - before.best_value);
  return (
    now.evaluations === before.evaluations ||
    now.failed_evaluations < before.failed_evaluations ||
    (before.best_value !== null && (now.best_value === null || worsening > 0))
  );
}

/** Returns a function from the session, as it now is, to a sample of its evaluations. */
export function evaluationSampler(sessionPath, query = {}) {
  let [sample, seen] = [null, null];
  return (session) => {
    if (!seen || rewritten(seen, session))
      sample = sampler(`${sessionPath}/evaluations`, "number", { ...query, include_outputs: false });
    seen = session;
    return sample(session.evaluations);
  };
}
