// The top of a session's page: what it is, how it stands, and its main figures.

import { secondsSince } from "../api.js";
import { ago, count, dateTime, number, percent, plural, sentences, withFullStop } from "../format.js";
import { budgetUsed, recommendsAnother, sessionName, stateOf, task } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { errorText, notice } from "../ui/widgets.js";
import { isByHand } from "./work/batches.js";

const DIGITS = 7;
// A worker may hold nothing for a moment, between sending a value and asking again.
const QUIET_SECONDS = 10;
const HOW_TO_START = "If nothing is evaluating points, start a worker with a line from the foot of this page.";

const figure = (label, text, note, title) =>
  h("div", h("dt", label), h("dd.figure.number", { title }, text), h("dd.small.muted", note));

function figures(session, firstValue) {
  const { best_value: best, recommended, evaluations, failed_evaluations: failed, own_evaluations: own } = session;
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
    failed > 0 && figure("Failed", count(failed), `${percent(failed / evaluations)} of all`),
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
  const known = workers?.areAll ? workers.items : [];
  return session.status === "running" && session.open_points > 0 && known.length > 0 && known.every(gone);
}

function nearestMiss({ status, closest: { misses } }) {
  const [{ name, value, side, limit }] = misses;
  const beyond = `${number(Math.abs(value - limit), 3)} ${side === "upper" ? "above" : "under"} its ${side} limit`;
  const more = misses.length > 1 ? ` It breaks ${plural(misses.length - 1, "other limit")} too.` : "";
  const text = `At the closest point, ${name} is ${number(value)}: ${beyond} of ${number(limit)}.${more}`;
  return status === "finished" ? notice("bad", "No best point.", text) : notice("caution", "No best point yet.", text);
}

/** Where the run stands, and why. */
function standing(session) {
  const { label, meaning } = stateOf(session);
  const { status, evaluations, open_points: open } = session;
  if (status !== "running")
    return [h("strong", label), ` after ${plural(evaluations, "evaluation")}${meaning ? `: ${meaning}` : ""}.`];
  if (!evaluations) return [h("strong", "Waiting"), " for the first value."];
  const waiting = open > 0 ? `, and ${plural(open, "point awaits", "points await")} a value` : "";
  return [h("strong", label), `: ${plural(evaluations, "evaluation")} so far${waiting}.`];
}

function advice(session) {
  if (session.status === "running") return !session.evaluations && HOW_TO_START;
  const spent = budgetUsed(session) >= session.max_evaluations && session.stop_reason !== "budget";
  return sentences(stateOf(session).advice, spent && "The budget is spent, so raise it before going on.");
}

function notices({ session, workers, report }) {
  const warnings = new Set([...session.warnings, ...(report?.warnings ?? [])]);
  return [
    session.closest && nearestMiss(session),
    session.best &&
      !session.recommended &&
      notice("caution", "No point is recommended.", "The method is not yet sure that any is inside the limits."),
    session.stop_reason === "evaluations_failing" &&
      session.last_error &&
      h("div.notice.bad", h("strong", "Last error"), errorText(session.last_error)),
    deserted(session, workers) && notice("caution", "No worker holds a point.", HOW_TO_START),
    [...warnings].map((warning) => notice("caution", "Warning:", withFullStop(warning))),
  ];
}

/** `actions` is the element of the session's buttons. `showBatches` takes the user to that part of the page. */
export function summary(actions, showBatches) {
  const [heading, facts] = [h("h1"), h("p.muted")];
  const [sentence, next, numbers] = [h("p"), h("span"), h("dl.figures")];
  const shortcut = h("button.link", { type: "button", onclick: showBatches }, "Download a batch, or upload results");
  const messages = h("div.stack.tight", { role: "status" });
  return {
    element: h(
      "div.stack",
      h("div.spread", h("div.title", heading, facts), actions),
      h(
        "section.card.stack",
        { "aria-label": "Summary" },
        h("div", sentence, h("p.muted", next, " ", shortcut)),
        numbers,
      ),
      messages,
    ),
    update(view) {
      const { session, history } = view;
      fill(heading, sessionName(session));
      fill(facts, `${task(session)} `, h("code.id", session.id));
      sentence.className = `standing ${stateOf(session).tone}`;
      fill(sentence, standing(session));
      fill(next, advice(session));
      shortcut.hidden = !isByHand(view) || view.readOnly;
      fill(numbers, figures(session, history?.progress.best_value[0]));
      fill(messages, notices(view));
      messages.hidden = !messages.firstChild;
    },
  };
}
