// A session's state in plain words.

import { number, plural } from "./format.js";
import { badge } from "./ui/widgets.js";

const STATES = {
  running: { tone: "active", label: "Running" },
  paused: {
    tone: "caution",
    label: "Paused",
    meaning: "no points are handed out, but values that arrive are still recorded",
    advice: "Resume, then start again any workers that have left.",
  },
  converged: {
    tone: "good",
    label: "Converged",
    meaning: "the method finds nothing better nearby",
    advice: "The optimum is a local one: to look for another, start a session from a different x0.",
  },
  target: {
    tone: "good",
    label: "Target reached",
    meaning: "the best point is as good as the target value",
    advice: "Export the result, or resume to look for a still better one.",
  },
  budget: {
    tone: "neutral",
    label: "Budget spent",
    meaning: "the run ended before it converged",
    advice: "If the best value was still improving, raise the budget and start a worker: the run carries on.",
  },
  stopped: {
    tone: "neutral",
    label: "Stopped",
    meaning: "someone ended the run",
    advice: "Nothing is lost: export the result, or resume.",
  },
  unbounded: {
    tone: "bad",
    label: "Unbounded",
    meaning: "the value keeps improving as the variables grow without limit",
    advice: "Check whether you meant to minimize or maximize, and start a session with bounds on the variables.",
  },
  limits_unmet: {
    tone: "bad",
    label: "Limits unmet",
    meaning: "no point met the limits on the outputs, and the method can come no nearer from here",
    advice: "Start a session with a looser limit, wider bounds or a different x0.",
  },
  evaluations_failing: {
    tone: "bad",
    label: "Evaluations failing",
    meaning: "too many in a row gave no value",
    advice: "Mend the program, then resume.",
  },
};

// What differs with the search. `classic` has no global one to advise.
const BY_SEARCH = {
  local: { converged: { advice: "The optimum is a local one. A global search looks for others." } },
  global: {
    converged: { meaning: "the global search has no point left to try", advice: "Export the result." },
    budget: {
      meaning: "a global search uses all that it has",
      advice: "A better optimum may still exist. To search further, raise the budget and start a worker.",
    },
  },
};

/** A summary has no `parameters`, and is shown by its label alone. */
export function stateOf({ status, stop_reason, method, parameters }) {
  const name = status === "finished" ? stop_reason : status;
  const search = method === "classic" ? undefined : BY_SEARCH[parameters?.search];
  return { ...(STATES[name] ?? { tone: "neutral", label: name }), ...search?.[name] };
}

export function statusBadge(session) {
  const { tone, label } = stateOf(session);
  return badge(tone, label);
}

export const sessionName = (session) => session.name?.trim() || `Session ${session.id.slice(0, 8)}`;

export const task = ({ dimension, direction, fit_size: size, output_count: outputs }) =>
  `${plural(dimension, "variable")} · ${size ? `fit of ${plural(size, "prediction")}` : direction}` +
  (outputs ? ` · ${plural(outputs, "output")}` : "");

/** With exact values the method's own point often trails the best by a hair, which is not worth showing. */
export const recommendsAnother = ({ recommended, best_value }) =>
  recommended !== null && number(recommended.value) !== number(best_value);

/** The user's own points are not charged to the budget. */
export const budgetUsed = (session) => session.evaluations - session.own_evaluations;
