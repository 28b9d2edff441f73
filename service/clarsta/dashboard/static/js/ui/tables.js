// Tables, and ways to go through long ones.

import { count } from "../format.js";
import { fill, h } from "./dom.js";
import { button } from "./widgets.js";

const ROWS_A_PAGE = 10;

/** A table's head. A column is its title, or [title, classes]; one that is false is left out. */
export function tableHead(...columns) {
  const cell = ([title, classes]) => h("th", { scope: "col", class: classes }, title);
  const cells = columns.filter(Boolean).map((column) => cell([column].flat()));
  return h("thead", h("tr", cells));
}

/** For a table that may be wider than the page. It takes the focus, so that the arrow keys scroll it. */
export const scrolling = (label, table) =>
  h("div.scrolling", { tabindex: 0, role: "group", "aria-label": label }, table);

/** Two buttons that turn pages. `onTurn` gets -1 or 1. */
export function pager(label, onTurn, [back, forth] = ["Previous", "Next"]) {
  // A disabled button would drop the keyboard's focus on reaching the last page.
  const turner = (text, step) =>
    button(text, ({ currentTarget }) => currentTarget.getAttribute("aria-disabled") === "true" || onTurn(step));
  const [previous, next] = [turner(back, -1), turner(forth, 1)];
  const position = h("span.muted.small.number");
  const element = h("nav.spread", { "aria-label": label, hidden: true }, position, h("div.row", previous, next));
  return {
    element,
    update(text, hasPrevious, hasNext) {
      fill(position, text);
      previous.setAttribute("aria-disabled", !hasPrevious);
      next.setAttribute("aria-disabled", !hasNext);
      element.hidden = !hasPrevious && !hasNext;
    },
  };
}

/** Turns the pages of one of the API's lists. `onTurn` should fetch the page `after()`, and give it to `update`. */
export function listPager(label, onTurn) {
  const cursors = [];
  let next = null;

  function turn(step) {
    if (step < 0) cursors.pop();
    else if (next) cursors.push(next);
    next = null;
    onTurn();
  }

  const pages = pager(label, turn);
  return {
    element: pages.element,
    after: () => cursors.at(-1),
    update(page) {
      if (!page.items.length && cursors.length) return turn(-1);
      next = page.next;
      pages.update(`Page ${cursors.length + 1}`, cursors.length > 0, next !== null);
    },
  };
}

/**
 * Items with a `name`, a page at a time and with a search: there may be 100,000 of them. `row` draws one.
 * `filter`, if given, is {label, keeps(item)}.
 */
export function pagedTable({ noun, classes, row, filter }) {
  let [items, columns, page] = [[], [], 0];

  function turnTo(wanted) {
    page = wanted;
    render();
  }

  const [oninput, label] = [() => turnTo(0), `Search the ${noun}`];
  const search = h("input", { type: "search", placeholder: "Find by name", "aria-label": label, oninput });
  const filtering = h("input", { type: "checkbox", oninput });
  const controls = h("div.spread", search, filter && h("label.option.small", filtering, filter.label));
  const body = h("tbody");
  const table = h("table", { class: classes });
  const pages = pager(`Pages of ${noun}`, (step) => turnTo(page + step));

  function render() {
    const text = search.value.trim().toLowerCase();
    const found = items.filter(
      (item) => (!filtering.checked || filter.keeps(item)) && (!text || item.name.toLowerCase().includes(text)),
    );
    page = Math.max(0, Math.min(page, Math.ceil(found.length / ROWS_A_PAGE) - 1));
    const [first, end] = [page * ROWS_A_PAGE, Math.min(found.length, (page + 1) * ROWS_A_PAGE)];
    const none = h("tr", h("td.muted", { colspan: columns.filter(Boolean).length }, "None matches."));
    const focused = [...body.rows].findIndex((each) => each.contains(document.activeElement));
    fill(table, tableHead(...columns), body);
    fill(body, found.length ? found.slice(first, end).map(row) : none);
    // A row that has changed is a new element, which lacks the focus.
    body.rows[focused]?.querySelector("button")?.focus({ preventScroll: true });
    pages.update(`${count(first + 1)}–${count(end)} of ${count(found.length)}`, page > 0, end < found.length);
    controls.hidden = items.length <= ROWS_A_PAGE && !text && !filtering.checked;
  }

  return {
    element: h("div.stack.tight", controls, table, pages.element),
    update(newColumns, newItems) {
      [columns, items] = [newColumns, newItems];
      render();
    },
  };
}
