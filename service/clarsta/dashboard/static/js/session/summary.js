// The top of a session's page: what it is, how it stands, and its main figures.

import { secondsSince } from "../api.js";
import { ago, count, dateTime, number, plural } from "../format.js";
import { budgetUsed, recommendsAnother, sessionName, stateOf, statusBadge, task } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { errorText, notice } from "../ui/widgets.js";

const DIGITS = 7;
// A worker may hold nothing for a moment, between sending a value and asking again.
const QUIET_SECONDS = 10;
const HOW_TO_START = "If nothing is evaluating points, start a worker with a line from the foot of this page.";

const figure = (label, text, note, title) =>
  h("div", h("dt", label), h("dd.figure.number", { title }, text), h("dd.small.muted", note));

function figures(session, firstValue) {
  const { best_value: best, recommended, evaluations, failed_evaluations: failed, own_evaluations: own } = session;
  const share = (100 * failed) / evaluations;
  const used = budgetUsed(session);
  const lack = session.closest ? "none meets the limits" : "none yet";
  return [
    figure(
      "Best value",
      number(best, DIGITS),
      best === null ? lack : firstValue !== undefined && `from ${number(firstValue)}`,
      best,
    ),
    recommendsAnother(session) &&
      figure("Recommended", number(recommended.value, DIGITS), "the method's estimate", recommended.value),
    figure("Evaluations", count(used), [
      `of ${count(session.max_evaluations)}${own ? `, and ${count(own)} of your own` : ""}`,
      h("progress", { value: used, max: session.max_evaluations, "aria-label": "Budget used" }),
    ]),
    figure("Failed", count(failed), failed > 0 && `${number(share, share < 99 ? 2 : 4)}% of all`),
    figure(
      "Iterations",
      count(session.iterations),
      session.status === "running" && `${plural(session.open_points, "point")} open`,
    ),
    figure(
      "Updated",
      ago(secondsSince(session.updated_at)),
      `created ${ago(secondsSince(session.created_at))}`,
      dateTime(session.updated_at),
    ),
  ];
}

/** Whether the workers that the session has had are all gone. One that gives no name cannot be seen to leave. */
function deserted(session, workers) {
  const gone = ({ points, last_value_at }) => !points && secondsSince(last_value_at) > QUIET_SECONDS;
  return session.status === "running" && session.open_points > 0 && workers?.length > 0 && workers.every(gone);
}

function nearestMiss({ status, closest: { misses } }) {
  const [{ name, value, side, limit }] = misses;
  const beyond = `${number(Math.abs(value - limit), 3)} ${side === "upper" ? "above" : "under"} its ${side} limit`;
  const more = misses.length > 1 ? ` It breaks ${plural(misses.length - 1, "other limit")} too.` : "";
  const text = `At the closest point, ${name} is ${number(value)}: ${beyond} of ${number(limit)}.${more}`;
  return status === "finished" ? notice("bad", "No best point.", text) : notice("caution", "No best point yet.", text);
}

function notices(session, workers) {
  const { tone, label, meaning, advice } = stateOf(session);
  const spent = budgetUsed(session) >= session.max_evaluations && session.stop_reason !== "budget";
  return [
    meaning &&
      notice(
        tone,
        `${label}.`,
        `${meaning} ${advice}${spent ? " The budget is spent, so raise it before going on." : ""}`,
      ),
    session.closest && nearestMiss(session),
    session.best &&
      !session.recommended &&
      notice("caution", "No point is recommended.", "The method is not yet sure that any is inside the limits."),
    session.stop_reason === "evaluations_failing" &&
      session.last_error &&
      h("div.notice.bad", h("strong", "Last error"), errorText(session.last_error)),
    session.status === "running" &&
      !session.evaluations &&
      notice("active", "Waiting for the first value.", HOW_TO_START),
    deserted(session, workers) && notice("caution", "No worker holds a point.", HOW_TO_START),
    session.warnings.map((warning) => notice("caution", "Warning.", warning)),
  ];
}

export function summary(actions) {
  const [heading, facts] = [h("div.row"), h("p.muted")];
  const messages = h("div.stack.tight", { role: "status" });
  const numbers = h("dl.card.figures");
  return {
    element: h("div.stack", h("div.spread", h("div.title", heading, facts), actions), messages, numbers),
    /** `workers` are all the session's workers, or null while they are not all known. */
    update(session, history, workers) {
      fill(heading, h("h1", sessionName(session)), statusBadge(session));
      fill(facts, `${task(session)} · ${session.method} `, h("code.id", session.id));
      fill(messages, notices(session, workers));
      messages.hidden = !messages.firstChild;
      fill(numbers, figures(session, history?.progress.best_value[0]));
    },
  };
}
