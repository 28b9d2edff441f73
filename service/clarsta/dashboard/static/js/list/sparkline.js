// A session's best value against evaluations, as a small line.

import { get, sessionPath } from "../api.js";
import { linearScale, logScale, spansDecades } from "../charts/scales.js";
import { svg } from "../ui/dom.js";

const [WIDTH, HEIGHT, POINTS] = [120, 28, 40];

function outline({ evaluations, best_value: values }) {
  if (!values.length) return "";
  const { position } = (spansDecades(values) ? logScale : linearScale)(values, 4);
  const x = (index) => ((WIDTH * evaluations[index]) / evaluations.at(-1)).toFixed(1);
  const y = (index) => (HEIGHT * (1 - position(values[index]))).toFixed(1);
  return values.map((_, index) => (index ? `L${x(index)} ${y(index)}` : `M${x(0)} ${y(0)}`)).join("");
}

/** Keeps the lines of the sessions on view, and fetches one again only when it would look different. */
export function sparklines() {
  let lines = new Map();

  async function current({ id, evaluations, best_value }) {
    const known = lines.get(id);
    if (known?.best_value === best_value && evaluations <= 1.02 * known.evaluations) return known;
    if (best_value === null) return undefined;
    // A session may be deleted between the list and this request; the next list will leave it out.
    const progress = await get(`${sessionPath(id)}/progress`, { points: POINTS }).catch(() => null);
    return progress ? { evaluations, best_value, outline: outline(progress) } : known;
  }

  return {
    async load(sessions) {
      lines = new Map(await Promise.all(sessions.map(async (session) => [session.id, await current(session)])));
    },
    draw: ({ id }) =>
      svg(
        "svg",
        { class: "sparkline", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": true },
        svg("path", { d: lines.get(id)?.outline ?? "" }),
      ),
  };
}
