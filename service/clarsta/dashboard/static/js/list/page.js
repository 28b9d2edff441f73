// The list of sessions, with search and paging.

import { get, secondsSince } from "../api.js";
import { sessionsIn } from "../compare/address.js";
import { ago, count, dateTime, number } from "../format.js";
import { poll } from "../poll.js";
import { budgetUsed, sessionName, statusBadge, task } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { pager, tableHead } from "../ui/tables.js";
import { afterTyping, choices } from "../ui/widgets.js";
import { picks } from "./picks.js";
import { sparklines } from "./sparkline.js";
import { welcome } from "./welcome.js";

const PAGE = 20;
const STATUSES = { "": "All", running: "Running", paused: "Paused", finished: "Finished" };
const COLUMNS = ["Session", "Status", ["Best value", "right"], "Progress", "Budget used", ["Updated", "right"]];

function cells(session, line) {
  const [name, used, budget] = [sessionName(session), budgetUsed(session), session.max_evaluations];
  return [
    h("td", h("a", { href: `#/sessions/${session.id}`, title: name }, name), h("span.small.muted", task(session))),
    h("td", statusBadge(session)),
    session.only_misses
      ? h("td.small.muted.right", { title: "No point has met the limits on the outputs." }, "only misses")
      : h("td.number.right", { title: session.best_value }, number(session.best_value)),
    h("td", line),
    h(
      "td.small",
      h("span.number", count(used), h("span.muted", ` of ${count(budget)}`)),
      h(session.status === "running" ? "progress" : "progress.neutral", {
        value: used,
        max: budget,
        "aria-hidden": true,
      }),
    ),
    h("td.small.muted.right", { title: dateTime(session.updated_at) }, ago(secondsSince(session.updated_at))),
  ];
}

/** The search, the page and the ticks live in the address, so that Back from a session returns to them. */
export function listPage(address, context) {
  document.title = "Sessions · CLARSTA";
  const lines = sparklines();
  let cursors = address.getAll("after");
  let next = null;
  let rows = new Map();

  const query = () => ({ name: search.value.trim(), status: status.value, after: cursors.at(-1), limit: PAGE });

  function remember() {
    const { name, status } = query();
    const lists = Object.entries({ name: [name], status: [status], after: cursors, session: ticked.ids() });
    const entries = lists.flatMap(([field, values]) => values.filter(Boolean).map((value) => [field, value]));
    history.replaceState(null, "", entries.length ? `#/?${new URLSearchParams(entries)}` : "#/");
  }

  function go(newCursors) {
    if (context.signal.aborted) return;
    [cursors, next] = [newCursors, null];
    remember();
    refreshNow();
  }

  const ticked = picks(sessionsIn(address), remember);
  const search = h("input", {
    type: "search",
    value: address.get("name"),
    maxlength: 200,
    placeholder: "Search by name",
    "aria-label": "Search by name",
    oninput: afterTyping(() => go([])),
  });
  const status = choices("Status", STATUSES, () => go([]));
  if (Object.hasOwn(STATUSES, address.get("status"))) status.value = address.get("status");
  const body = h("tbody");
  const table = h("table", tableHead(h("span.unseen", "Compare"), ...COLUMNS), body);
  const noMatch = h("p.no-match.muted", "No session matches.");
  const pages = pager("Pages of sessions", (step) =>
    step < 0 ? go(cursors.slice(0, -1)) : next && go([...cursors, next]),
  );
  const list = h(
    "div.stack",
    h("div.spread", h("h1", "Sessions"), h("div.row", search, status.element)),
    h("div.card.sessions", table, noMatch),
    pages.element,
    ticked.element,
  );
  const element = h("div", h("p.muted", "Loading…"));

  function render(sessions) {
    rows = new Map(sessions.map(({ id }) => [id, rows.get(id) ?? h("tr")]));
    for (const session of sessions)
      fill(rows.get(session.id), ticked.cell(session), cells(session, lines.draw(session)));
    const focused = document.activeElement;
    fill(body, [...rows.values()]);
    // A new session moves every row down, and a moved element loses the focus.
    if (body.contains(focused)) focused.focus({ preventScroll: true });
    [table.hidden, noMatch.hidden] = [!sessions.length, sessions.length > 0];
  }

  async function refresh() {
    const asked = query();
    const page = await get("v1/sessions", asked);
    if (JSON.stringify(asked) !== JSON.stringify(query())) return;
    if (!page.items.length && asked.after) return go(cursors.slice(0, -1));
    if (!page.items.length && !asked.name && !asked.status) {
      if (!element.querySelector(".welcome")) fill(element, welcome());
      return;
    }
    next = page.next;
    fill(element, list);
    pages.update(`Page ${cursors.length + 1}`, cursors.length > 0, next !== null);
    render(page.items);
    await lines.load(page.items);
    render(page.items);
  }

  const refreshNow = poll(refresh, context);
  return element;
}
