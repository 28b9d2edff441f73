// How to join a session.

import { key } from "../../api.js";
import { askLine, tellLine, workLine } from "../../commands.js";
import { plural } from "../../format.js";
import { h } from "../../ui/dom.js";
import { command, foldedCard } from "../../ui/widgets.js";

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

/** It is open from the start if nobody has joined yet. */
export function joiningLines(first) {
  const element = foldedCard("Add a worker", instructions(first.session));
  element.open = !first.session.evaluations;
  return {
    element,
    update({ session, readOnly }) {
      element.hidden = readOnly || session.status === "finished";
    },
  };
}
