// What a server with no sessions shows.

import { key } from "../api.js";
import { createLine, runLine } from "../commands.js";
import { h } from "../ui/dom.js";
import { command } from "../ui/widgets.js";

const SPEC = `cat > spec.toml <<'END'
name = "first try"
dimension = 2
constraints = [{ type = "box", lower = 0, upper = 1 }]
END`;

export function welcome() {
  return h(
    "section.card.stack.welcome",
    h(
      "div.labelled",
      h("h1", "No sessions yet"),
      h(
        "p.muted",
        "A session is one optimization. Start one and it appears here. Your program reads a point, as a line of numbers on standard input, and prints its value.",
      ),
      key.get() && h("p.muted", "Set ", h("code", "CLARSTA_KEY"), " to your key first."),
    ),
    command("1. Describe the problem", SPEC),
    command("2. Optimize your program", runLine()),
    command("Or make a session over HTTP", createLine()),
    h("p.muted", "The ", h("a", { href: "docs" }, "API reference"), " describes every field and route."),
  );
}
