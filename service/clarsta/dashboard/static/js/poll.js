// Repeats a page's refresh for as long as the page is shown.

const INTERVAL_MS = 2000;
const LONGEST_RETRY_MS = 15_000;

/**
 * Calls `refresh` now and then again and again, never twice at once, and not while the tab is hidden.
 * `report` gets each call's error, or null. Returns a function that asks for a refresh at once.
 */
export function poll(refresh, { signal, report }) {
  let timer;
  let running = false;
  let wantedAgain = false;
  let failures = 0;

  async function run() {
    clearTimeout(timer);
    if (signal.aborted) return;
    wantedAgain = running;
    if (running) return;
    running = true;
    const started = performance.now();
    const error = await refresh().then(
      () => null,
      (reason) => reason,
    );
    running = false;
    if (signal.aborted) return;
    failures = error ? failures + 1 : 0;
    report(error);
    // A slow server is asked less often: the workers need it more than we do.
    const pause = Math.max(INTERVAL_MS * 1.5 ** failures, 3 * (performance.now() - started));
    if (wantedAgain) run();
    else timer = setTimeout(() => document.hidden || run(), Math.min(pause, LONGEST_RETRY_MS));
  }

  document.addEventListener("visibilitychange", () => document.hidden || run(), { signal });
  addEventListener("online", run, { signal });
  run();
  return run;
}
