// The sessions that are ticked for a comparison. They stay ticked through searches and pages.

import { compareAddress, MOST_COMPARED } from "../compare/address.js";
import { sessionName } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { button } from "../ui/widgets.js";

/** `onChange` is called when `ids()` has changed. */
export function picks(initial, onChange) {
  const ids = new Set(initial);
  const boxes = new Map();
  const [words, link] = [h("span", { role: "status" }), h("a.button.primary", "Compare")];
  const buttons = h(
    "div.row",
    button("Clear", () => change(() => ids.clear())),
    link,
  );
  const element = h("div", words, buttons);

  function render() {
    for (const [id, box] of boxes)
      [box.checked, box.disabled] = [ids.has(id), !ids.has(id) && ids.size >= MOST_COMPARED];
    const rest =
      ids.size === 1 ? " Tick another to compare them." : ids.size >= MOST_COMPARED && " One chart takes no more.";
    fill(words, ids.size ? [`${ids.size} ticked.`, rest] : "Tick sessions to compare them on one chart.");
    element.className = ids.size ? "spread notice active picks" : "small muted";
    [buttons.hidden, link.hidden] = [!ids.size, ids.size < 2];
    link.href = compareAddress(ids);
  }

  function change(act) {
    act();
    render();
    onChange();
  }

  render();
  return {
    element,
    ids: () => [...ids],
    /** The same cell each time, so that its box keeps the focus. */
    cell(session) {
      const { id } = session;
      if (!boxes.has(id)) {
        const onchange = () => change(() => ids.delete(id) || ids.add(id));
        boxes.set(id, h("td", h("input", { type: "checkbox", onchange })).firstChild);
        render();
      }
      boxes.get(id).setAttribute("aria-label", `Compare ${sessionName(session)}`);
      return boxes.get(id).parentNode;
    },
  };
}
