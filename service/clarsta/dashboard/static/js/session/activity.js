// Who is evaluating points, and what has gone wrong lately.

import { secondsSince } from "../api.js";
import { ago, count, dateTime, duration } from "../format.js";
import { fill, h } from "../ui/dom.js";
import { card, errorText, pager, tableHead } from "../ui/widgets.js";

export const WORKERS_A_PAGE = 10;
const DISTINCT_ERRORS = 5;

function workerRow({ worker, points, expires_at, last_value_at }) {
  const left = expires_at && -secondsSince(expires_at);
  return h(
    "tr",
    h("td", worker),
    h("td.number.right", count(points)),
    h("td.number.right", expires_at ? (left > 0 ? `in ${duration(left)}` : "ended") : "–"),
    h("td.number.right.muted", last_value_at ? ago(secondsSince(last_value_at)) : "–"),
  );
}

/** `onTurn` is called when `cursor()` has changed; `update` takes the page that follows that cursor. */
export function workerList(onTurn) {
  const cursors = [];
  let next = null;

  function turn(step) {
    if (step < 0) cursors.pop();
    else if (next) cursors.push(next);
    next = null;
    onTurn();
  }

  const body = h("tbody");
  const table = h(
    "table.small",
    { hidden: true },
    tableHead("Name", ["Holds", "right"], ["Lease ends", "right"], ["Last value", "right"]),
    body,
  );
  const none = h("p.muted", { hidden: true }, "No named worker holds a point or has sent a value lately.");
  const pages = pager("Pages of workers", turn);
  return {
    element: card("Workers", none, table, pages.element),
    cursor: () => cursors.at(-1),
    update(page) {
      if (!page.items.length && cursors.length) return turn(-1);
      next = page.next;
      [table.hidden, none.hidden] = [!page.items.length, page.items.length > 0];
      fill(body, page.items.map(workerRow));
      pages.update(`Page ${cursors.length + 1}`, cursors.length > 0, next !== null);
    },
  };
}

/** The same message a hundred times would hide the others, so repeats are counted under the newest. */
function errorItem([text, [newest, ...earlier]]) {
  const facts = [
    `Point ${count(newest.id)}`,
    newest.worker,
    dateTime(newest.time),
    earlier.length && `and ${count(earlier.length)} more lately`,
  ];
  return h(
    "li",
    h("p.small.muted", facts.filter(Boolean).join(" · ")),
    text ? errorText(text) : h("p.small", "Failed with no message."),
  );
}

export function errorList() {
  const list = h("ul.errors", { hidden: true });
  const none = h("p.muted", { hidden: true }, "No evaluation has failed.");
  return {
    element: card("Recent errors", none, list),
    update({ failures }) {
      [list.hidden, none.hidden] = [!failures.length, failures.length > 0];
      const byText = Map.groupBy(failures, ({ error }) => error?.trimEnd() ?? "");
      fill(list, [...byText].slice(0, DISTINCT_ERRORS).map(errorItem));
    },
  };
}
