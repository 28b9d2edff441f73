// How to join a session, and the parameters that it runs with.

import { key } from "../api.js";
import { askLine, tellLine, workLine } from "../commands.js";
import { fill, h } from "../ui/dom.js";
import { card, command } from "../ui/widgets.js";

export function joiningLines(id) {
  return card(
    "Add a worker",
    h(
      "p.muted",
      "Your program reads a point, as a line of numbers on standard input, and prints its value.",
      key.get() && [" Set ", h("code", "CLARSTA_KEY"), " to your key first."],
    ),
    command("Run your program on each point", workLine(id)),
    command("Or ask for a point with curl", askLine(id)),
    command("Then send its value", tellLine(id)),
  );
}

export function parameterList() {
  const list = h("dl.settings");
  const entry = ([name, value]) => h("div", h("dt.muted", h("code", name)), h("dd", String(value ?? "none")));
  return {
    element: h("details.card", h("summary", h("h2", "Parameters")), list),
    update: (session) => fill(list, Object.entries(session.parameters).map(entry)),
  };
}
