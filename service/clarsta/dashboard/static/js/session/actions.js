// The buttons that pause, resume, stop and export a session, widen its search and raise its budget.

import { BRIEFLY, patch, sessionPath } from "../api.js";
import { count, wholeNumberIn } from "../format.js";
import { budgetUsed } from "../status.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { badge, button } from "../ui/widgets.js";
import { openExport } from "./export.js";

function askToStop(change) {
  openDialog({
    title: "Stop this session?",
    content: h(
      "p.muted",
      "Workers leave after the evaluation in hand. Every value is kept, and the session can be resumed.",
    ),
    confirmLabel: "Stop",
    onConfirm: () => change({ status: "finished" }),
  });
}

function askForBudget(session, change) {
  const budget = session.max_evaluations;
  const input = h("input", { type: "text", inputmode: "numeric", value: 2 * budget, required: true });
  function onConfirm() {
    const wanted = wholeNumberIn(input.value);
    if (wanted === null || wanted <= budget) throw new Error(`Enter a whole number above ${count(budget)}.`);
    return change({ max_evaluations: wanted });
  }
  const usage = h("p.muted", `${count(budgetUsed(session))} of ${count(budget)} evaluations are used.`);
  openDialog({
    title: "Raise the budget",
    content: [usage, h("label.field", "New total", input)],
    confirmLabel: "Raise",
    onConfirm,
  });
  input.select();
}

/** `onChanged` gets the session as the server has it after a change. */
export function actions(onChanged) {
  let session;
  const refusal = h("p.refusal.small", { role: "alert" });

  async function change(body) {
    fill(refusal);
    onChanged(await patch(sessionPath(session.id), body, BRIEFLY));
  }

  const changeAtOnce = (body) => change(body).catch((error) => fill(refusal, error.message));

  // One button for both, so that the focus stays on it.
  const toggle = button("", () => changeAtOnce({ status: session.status === "running" ? "paused" : "running" }));
  const widen = button("Search globally", () => changeAtOnce({ search: "global" }).then(() => toggle.focus()));
  const stop = button("Stop", () => askToStop(change));
  const raise = button("Raise budget", () => askForBudget(session, change));
  const readOnlyMark = badge("neutral", "Read-only key");

  return {
    element: h(
      "div.labelled",
      h(
        "div.row",
        readOnlyMark,
        toggle,
        stop,
        widen,
        raise,
        button("Export", () => openExport(session)),
      ),
      refusal,
    ),
    update({ session: newSession, readOnly }) {
      session = newSession;
      const spent = session.status === "finished" && budgetUsed(session) >= session.max_evaluations;
      fill(toggle, session.status === "running" ? "Pause" : "Resume");
      toggle.classList.toggle("primary", session.status === "paused");
      raise.classList.toggle("primary", session.stop_reason === "budget");
      toggle.hidden = readOnly || spent;
      stop.hidden = readOnly || session.status === "finished";
      const isAtLocalEnd = ["converged", "limits_unmet"].includes(session.stop_reason);
      const mayWiden = isAtLocalEnd && session.parameters.search === "local" && session.method !== "classic";
      widen.hidden = readOnly || spent || !mayWiden;
      raise.hidden = readOnly;
      readOnlyMark.hidden = !readOnly;
    },
  };
}
