// How to join a session, and the parameters that it runs with.

import { key } from "../api.js";
import { askLine, tellLine, workLine } from "../commands.js";
import { plural } from "../format.js";
import { fill, h } from "../ui/dom.js";
import { card, command } from "../ui/widgets.js";

function instructions({ id, fit_size: size, output_count: outputs }) {
  const plain = size ? `its ${plural(size, "prediction")} on one line` : "its value";
  const result = outputs ? `a line of JSON with its "${size ? "predictions" : "value"}" and its "outputs"` : plain;
  return [
    h(
      "p.muted",
      `Your program reads a point, as a line of numbers on standard input, and prints ${result}.`,
      key.get() && [" Set ", h("code", "CLARSTA_KEY"), " to your key first."],
    ),
    command("Run your program on each point", workLine(id)),
    command("Or ask for a point with curl", askLine(id)),
    command(`Then send its ${size ? "predictions" : "value"}`, tellLine(id, Boolean(size), outputs > 0)),
  ];
}

export function joiningLines() {
  const element = h("div");
  return {
    element,
    update(session, readOnly) {
      if (!element.firstChild) fill(element, card("Add a worker", instructions(session)));
      element.hidden = readOnly || session.status === "finished";
    },
  };
}

export function parameterList() {
  const list = h("dl.settings");
  const entry = ([name, value]) => h("div", h("dt.muted", h("code", name)), h("dd", String(value ?? "none")));
  return {
    element: h("details.card", h("summary", h("h2", "Parameters")), list),
    update: (session) => fill(list, Object.entries(session.parameters).map(entry)),
  };
}
