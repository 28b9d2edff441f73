// Who is evaluating points.

import { get, secondsSince } from "../../api.js";
import { ago, count, duration } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { listPager, tableHead } from "../../ui/tables.js";
import { card } from "../../ui/widgets.js";

const PAGE = 10;

function row({ worker, points, expires_at, last_value_at }) {
  const left = expires_at && -secondsSince(expires_at);
  return h(
    "tr",
    h("td", worker),
    h("td.number.right", count(points)),
    h("td.number.right", expires_at ? (left > 0 ? `in ${duration(left)}` : "ended") : "–"),
    h("td.number.right.muted", last_value_at ? ago(secondsSince(last_value_at)) : "–"),
  );
}

/** `load` fetches the page on view, for the view's `workers`. Leases end by the clock, so every refresh needs it. */
export function workerList({ path, refreshNow }) {
  const body = h("tbody");
  const head = tableHead("Name", ["Holds", "right"], ["Lease ends", "right"], ["Last value", "right"]);
  const pages = listPager("Pages of workers", refreshNow);
  const element = card({ title: "Workers" }, h("table.small", head, body), pages.element);
  return {
    element,
    async load() {
      const after = pages.after();
      const page = await get(`${path}/workers`, { after, limit: PAGE });
      if (after === pages.after()) pages.update(page);
      return { items: page.items, areAll: !after && !page.next };
    },
    update({ session, workers }) {
      const items = workers?.items ?? [];
      element.hidden =
        !items.length || (session.status === "finished" && workers.areAll && !items.some(({ points }) => points));
      fill(body, items.map(row));
    },
  };
}
