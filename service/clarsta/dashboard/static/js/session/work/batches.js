// Working a session by hand: the next points go out as a table, which comes back filled in.

import { postTable } from "../../api.js";
import { saveThroughMemory } from "../../download.js";
import { plural, sentences, wholeNumberIn } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { button, foldedCard } from "../../ui/widgets.js";
import { receiptNotice, refusalNotice } from "./receipt.js";

const READ_ONLY = "This key is read-only, so it cannot record results. Press Forget key, and enter one that may write.";

/** Whether the session goes on, and shows no sign of being worked by programs. */
export const isByHand = ({ session, workers }) => session.status !== "finished" && workers?.items.length === 0;

function downloading({ path }, { id, parameters }) {
  const size = h("input.short", { type: "text", inputmode: "numeric", placeholder: "all" });
  size.value = parameters.parallelism > 1 ? parameters.parallelism : "";
  const refusal = h("p.refusal", { role: "alert" });

  async function onsubmit(event) {
    event.preventDefault();
    const most = wholeNumberIn(size.value);
    if (size.value.trim() && !most)
      return fill(refusal, "Enter a whole number above 0, or nothing for all the points.");
    fill(refusal);
    const address = `${path}/next-points.csv${most ? `?count=${most}` : ""}`;
    await saveThroughMemory(address, `clarsta-${id}-batch.csv`).catch((error) => fill(refusal, error.message));
  }

  const about = h("p.muted");
  const form = h(
    "form.row",
    { onsubmit },
    h("button", "Download batch"),
    h("label.row.muted", "Points, at most", size),
  );
  return {
    element: h("div.stack.tight", h("h3", "1. Download the next batch"), about, form, refusal),
    update({ status, open_points: open }) {
      form.hidden = status !== "running";
      const waiting = open > 0 && `${plural(open, "point awaits", "points await")} a result.`;
      const offer = sentences(waiting, "A point comes again until its result is in.");
      fill(about, form.hidden ? `The session is ${status}, so it hands out no points.` : offer);
    },
  };
}

function uploading({ path, refreshNow }, { session: { fit_size: size }, readOnly }, outcome) {
  const earlier = h("input", { type: "checkbox" });

  async function onchange() {
    const [file] = input.files;
    // Or else choosing the same file again, once mended, would be no change.
    input.value = "";
    if (!file) return;
    fill(outcome, h("p.muted", `Uploading ${file.name}…`));
    const notice = await postTable(`${path}/evaluations`, file, { earlier: earlier.checked }).then(
      (receipt) => receiptNotice(file.name, receipt),
      (error) => refusalNotice(file.name, error),
    );
    fill(outcome, notice);
    refreshNow();
  }

  const input = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", hidden: true, onchange });
  const results = size ? "the predictions" : h("code", "value");
  const picker = button("Upload results", () => input.click());
  const how = [
    h("p.muted", "Fill in ", results, ", or write ", h("code", "failed"), ". CSV or .xlsx; a row counts once."),
    h("div.row", input, picker, h("label.option.muted", earlier, "They are earlier results: ignore any ids")),
  ];
  return h("div.stack.tight", h("h3", "2. Upload the filled table"), readOnly ? h("p.muted", READ_ONLY) : how);
}

/** It is open from the start if the session seems to be worked by hand. `reveal` takes the user there. */
export function batches(page, view) {
  const outcome = h("div", { role: "status" });
  const download = downloading(page, view.session);
  const element = foldedCard(
    "Batches by hand",
    h("div.columns", download.element, uploading(page, view, outcome)),
    outcome,
  );
  let isSettled = false;
  return {
    element,
    reveal() {
      element.open = true;
      element.querySelector("summary").focus();
    },
    update(view) {
      download.update(view.session);
      if (!isSettled && isByHand(view)) element.open = true;
      isSettled ||= Boolean(view.workers);
    },
  };
}
