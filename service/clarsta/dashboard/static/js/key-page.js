// Asks for a key.

import { key } from "./api.js";
import { fill, h } from "./ui/dom.js";

/** Shown after a 401. A key that was in use has therefore been refused. */
export function keyPage(onKey) {
  const refusal = h(
    "p.refusal",
    { role: "alert" },
    key.get() && "The server refused that key. It is mistyped, or has been revoked.",
  );
  const input = h("input", { type: "password", required: true, autocomplete: "current-password" });

  function onsubmit(event) {
    event.preventDefault();
    const text = input.value.trim();
    // Other characters cannot travel in a header; the request would fail as if the server were down.
    if (!/^[!-~]+$/.test(text))
      return fill(refusal, "That is not a key: a key has no spaces, accents or typographic quotes.");
    key.set(text);
    onKey();
  }

  return h(
    "form.card.stack.narrow",
    { onsubmit },
    h("h1", "This server needs a key"),
    h(
      "p.muted",
      "Whoever runs the server makes one with ",
      h("code.number", "clarsta keys create NAME"),
      ". This tab remembers it until it is closed.",
    ),
    h("label.field", "Key", input),
    refusal,
    h("button.primary", "Continue"),
  );
}
