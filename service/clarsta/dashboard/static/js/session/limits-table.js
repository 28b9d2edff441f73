// Named values between their limits, a page at a time: there may be 100,000 of them.

import { count, number } from "../format.js";
import { fill, h } from "../ui/dom.js";
import { badge, choices, pager, tableHead } from "../ui/widgets.js";

const PAGE = 12;
const ALL_DIGITS = 15; // of a step or its multiple, as a person would type them
const BINDS = { lower: "at its lower limit", upper: "at its upper limit" };

function range({ value, lower, upper, binds, broken, tolerance, log }) {
  if (lower === upper) return h("span.small.muted", `held at ${number(lower)}`, tolerance && ` ± ${number(tolerance)}`);
  if (lower === -Infinity && upper === Infinity) return h("span.small.muted", log ? "positive" : "free");
  const [from, at, to] = [lower, value, upper].map((place) => (log ? Math.log(place) : place));
  const closed = Number.isFinite(to - from);
  const share = { lower: 0, upper: 1 }[binds] ?? (closed ? (at - from) / (to - from) : null);
  // With one side open there is no proportion to show, only whether the other side binds.
  const marker = share !== null && h(`span.marker.${broken ? "bad" : binds ? "caution" : "active"}`);
  if (marker) marker.style.left = `${(100 * share).toFixed(1)}%`;
  const limit = (end, bound, classes) =>
    h(`span.number${classes}${binds === end ? ".binds" : ".muted"}`, number(bound, 4));
  return h(
    broken ? "div.range.broken" : "div.range",
    limit("lower", log ? Math.max(lower, 0) : lower, ".right"),
    h(closed ? "span.track" : "span.track.open", marker, h("span.unseen", " to ")),
    limit("upper", upper, ""),
  );
}

function row(item) {
  const remark = item.broken
    ? [" ", badge("bad", item.broken === "upper" ? "Too high" : "Too low")]
    : item.binds in BINDS && h("span.unseen", `, ${BINDS[item.binds]}`);
  const manner = [item.log && "log scale", item.step && `step ${number(item.step, ALL_DIGITS)}`].filter(Boolean);
  return h(
    "tr",
    h("td", item.name, remark, manner.length > 0 && [" ", h("span.small.muted", manner.join(", "))]),
    h("td.number.right", { title: item.value }, item.step ? number(item.value, ALL_DIGITS) : number(item.value)),
    h("td", range(item)),
  );
}

/** `noun` names the rows; `bindingLabel` names those that are at a limit. `update` takes geometry.js's standings. */
export function limitsTable(noun, bindingLabel) {
  let items = [];
  let page = 0;

  function restart() {
    page = 0;
    render();
  }

  const search = h("input", {
    type: "search",
    placeholder: "Find by name",
    "aria-label": `Find ${/^[AEIOU]/.test(noun) ? "an" : "a"} ${noun.toLowerCase()}`,
    oninput: restart,
  });
  const filter = choices(`${noun}s shown`, { all: "All", binding: bindingLabel }, restart);
  const filters = h("div.spread", { hidden: true }, search, filter.element);
  const body = h("tbody");
  const pages = pager(`Pages of ${noun.toLowerCase()}s`, (step) => {
    page += step;
    render();
  });

  function render() {
    const [text, all] = [search.value.trim().toLowerCase(), filter.value === "all"];
    const found = items.filter(({ name, binds }) => (all || binds) && (!text || name.toLowerCase().includes(text)));
    page = Math.max(0, Math.min(page, Math.ceil(found.length / PAGE) - 1));
    const [first, end] = [page * PAGE, Math.min(found.length, (page + 1) * PAGE)];
    fill(
      body,
      found.length ? found.slice(first, end).map(row) : h("tr", h("td.muted", { colspan: 3 }, "None matches.")),
    );
    pages.update(`${count(first + 1)}–${count(end)} of ${count(found.length)}`, page > 0, end < found.length);
    filters.hidden = items.length <= PAGE;
  }

  return {
    element: h(
      "div.stack.tight",
      filters,
      h("table.variables", tableHead(noun, ["Value", "right"], "Limits"), body),
      pages.element,
    ),
    update(standings) {
      items = standings;
      render();
    },
  };
}

export const countBinding = (standings) => standings.filter(({ binds }) => binds).length;
