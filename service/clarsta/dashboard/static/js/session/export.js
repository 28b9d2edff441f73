// Saves a session's results as files.

import { key, sessionPath } from "../api.js";
import { downloadLine } from "../commands.js";
import { saveByLink, saveThroughMemory } from "../download.js";
import { openDialog } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { command } from "../ui/widgets.js";

// A link cannot carry a key, so with one the file passes through the page's memory.
const MOST_BYTES_IN_MEMORY = 500e6;
const [BYTES_A_ROW, BYTES_A_NUMBER] = [90, 20];

function exportsOf({ evaluations, dimension, fit_size: size, output_count: outputs = 0 }) {
  const rowBytes = BYTES_A_ROW + outputs * BYTES_A_NUMBER;
  return [
    { label: "Result", about: "JSON: the status and the best point", route: "", file: "result.json", bytes: 0 },
    {
      label: "Evaluations",
      about: `CSV: values, ${outputs ? "outputs, " : ""}errors and times`,
      route: "/evaluations.csv",
      file: "evaluations.csv",
      bytes: evaluations * rowBytes,
    },
    {
      label: "Evaluations with their points",
      about: "CSV: a column for each variable too",
      route: "/evaluations.csv?include_x=true",
      file: "points.csv",
      bytes: evaluations * (rowBytes + dimension * BYTES_A_NUMBER),
    },
    size && {
      label: "Evaluations with their predictions",
      about: "CSV: a column for each variable and each prediction",
      route: "/evaluations.csv?include_x=true&include_predictions=true",
      file: "predictions.csv",
      bytes: evaluations * (rowBytes + (dimension + size) * BYTES_A_NUMBER),
    },
    { label: "Spec", about: "JSON: creates the same session again", route: "/spec", file: "spec.json", bytes: 0 },
  ].filter(Boolean);
}

function sizeNote(bytes) {
  if (bytes < 10e6) return "";
  return bytes < 1e9 ? `, about ${Math.round(bytes / 1e6)} MB` : `, about ${Math.round(bytes / 1e9)} GB`;
}

/** With an `ending`, only the files of that kind are offered. */
export function openExport(session, ending = "") {
  const options = exportsOf(session).filter(({ file }) => file.endsWith(ending));
  const inputs = options.map((_, index) => h("input", { type: "radio", name: "export", checked: index === 0 }));
  const labels = options.map(({ label, about, bytes }, index) =>
    h("label.option", inputs[index], h("span", label, h("span.small.muted", about + sizeNote(bytes)))),
  );
  const alternative = h("div", { hidden: true });

  function onConfirm() {
    const { route, file, bytes } = options[inputs.findIndex((input) => input.checked)];
    const [path, filename] = [sessionPath(session.id) + route, `clarsta-${session.id}-${file}`];
    alternative.hidden = !key.get() || bytes <= MOST_BYTES_IN_MEMORY;
    if (alternative.hidden) return (key.get() ? saveThroughMemory : saveByLink)(path, filename);
    fill(alternative, command("Download it with curl", downloadLine(path, file)));
    throw new Error("This file is too large to pass through the page.");
  }

  const content = [h("div.stack.tight", { role: "radiogroup", "aria-label": "File" }, labels), alternative];
  openDialog({ title: "Export", content, confirmLabel: "Download", onConfirm });
}
