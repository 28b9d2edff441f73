// Picks one variable, of a few or of 100,000.

import { count } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { afterTyping } from "../../ui/widgets.js";

const MOST_OPTIONS = 50;

/** A long list gets a search, which narrows it and picks the best match. `onChoose` should set `value`. */
export function variableChooser(names, onChoose) {
  let chosen = 0;

  const choose = (index) => index === undefined || index === chosen || onChoose(index);

  /** The indices of the names that hold the text. One that is that text comes first. */
  function matches() {
    const text = search.value.trim().toLowerCase();
    const found = [...names.keys()].filter((index) => names[index].toLowerCase().includes(text));
    return found.sort((a, b) => (names[b].length === text.length) - (names[a].length === text.length));
  }

  function render() {
    const found = matches();
    const offered = found.slice(0, MOST_OPTIONS);
    if (!offered.includes(chosen)) offered.unshift(chosen);
    const more = found.length - MOST_OPTIONS;
    fill(
      select,
      offered.map((index) => h("option", { value: index }, names[index])),
      more > 0 && h("option", { disabled: true }, `and ${count(more)} more: search for them`),
    );
    select.value = chosen;
    search.setAttribute("aria-invalid", !found.length);
  }

  const oninput = afterTyping(() => {
    if (search.value.trim()) choose(matches()[0]);
    render();
  });

  const select = h("select", { "aria-label": "Variable", onchange: () => choose(Number(select.value)) });
  const search = h("input", { type: "search", placeholder: "Find by name", "aria-label": "Find a variable", oninput });
  render();

  return {
    element: h("div.row.chooser", names.length > MOST_OPTIONS && search, select),
    get value() {
      return chosen;
    },
    set value(index) {
      chosen = index;
      render();
    },
  };
}
