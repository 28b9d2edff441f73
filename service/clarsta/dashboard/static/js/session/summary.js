// The top of a session's page: what it is, how it stands, and its main figures.

import { secondsSince } from "../api.js";
import { ago, count, dateTime, number, plural } from "../format.js";
import { budgetUsed, recommendsAnother, sessionName, stateOf, statusBadge } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { notice } from "../ui/widgets.js";

const DIGITS = 7;

const figure = (label, text, note, title) =>
  h("div", h("dt", label), h("dd.figure.number", { title }, text), h("dd.small.muted", note));

function figures(session, firstValue) {
  const { best_value: best, recommended, evaluations, failed_evaluations: failed, own_evaluations: own } = session;
  const share = (100 * failed) / evaluations;
  const used = budgetUsed(session);
  return [
    figure(
      "Best value",
      number(best, DIGITS),
      best === null ? "none yet" : firstValue !== undefined && `from ${number(firstValue)}`,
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

function notices(session) {
  const { tone, label, meaning, advice } = stateOf(session);
  const spent = budgetUsed(session) >= session.max_evaluations && session.stop_reason !== "budget";
  return [
    meaning &&
      notice(
        tone,
        `${label}.`,
        `${meaning} ${advice}${spent ? " The budget is spent, so raise it before going on." : ""}`,
      ),
    session.stop_reason === "evaluations_failing" &&
      session.last_error &&
      h("div.notice.bad", h("strong", "Last error"), h("pre.error-text", session.last_error)),
    session.status === "running" &&
      !session.evaluations &&
      notice(
        "active",
        "Waiting for the first value.",
        "If nothing is evaluating points yet, start a worker with a line from the foot of this page.",
      ),
    session.warnings.map((warning) => notice("caution", "Warning.", warning)),
  ];
}

export function summary(actions) {
  const [heading, facts] = [h("div.row"), h("p.muted")];
  const messages = h("div.stack.tight", { role: "status" });
  const numbers = h("dl.card.figures");
  return {
    element: h("div.stack", h("div.spread", h("div.title", heading, facts), actions), messages, numbers),
    update(session, history) {
      fill(heading, h("h1", sessionName(session)), statusBadge(session));
      fill(
        facts,
        `${plural(session.dimension, "variable")} · ${session.direction} · ${session.method} `,
        h("code.id", session.id),
      );
      fill(messages, notices(session));
      messages.hidden = !messages.firstChild;
      fill(numbers, figures(session, history?.progress.best_value[0]));
    },
  };
}
