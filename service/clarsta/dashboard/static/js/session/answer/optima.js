// The distinct optima that a global search has found.

import { get } from "../../api.js";
import { feed, slowPace, versionOf } from "../../feed.js";
import { count, number, sentences } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { listPager, scrolling, tableHead } from "../../ui/tables.js";
import { badge, card } from "../../ui/widgets.js";
import { pointColumns } from "../columns.js";

const PAGE = 8;
const MEANING = "Visits count the local searches that led there. One that is unchecked may be rough, or no optimum.";

export function optimumList({ path, names, signal }, { session }) {
  const columns = pointColumns(session, names);

  const row = (optimum, rank) =>
    h(
      "tr",
      h("td.number", rank),
      h("td.number.right", { title: optimum.value }, number(optimum.value, 9)),
      h("td.remarks", optimum.converged ? badge("good", "Converged") : badge("neutral", "Unchecked")),
      h("td.number.right", count(optimum.visits)),
      columns.cells(optimum),
    );

  function show(page) {
    const better = Number(pages.after() ?? 0);
    fill(
      body,
      page.items.map((optimum, index) => row(optimum, better + index + 1)),
    );
    pages.update(page);
  }

  const optima = feed(() => get(`${path}/optima`, { after: pages.after(), limit: PAGE }), show, signal);
  const pages = listPager("Pages of optima", optima.reload);
  const body = h("tbody");
  const head = tableHead("Rank", ["Value", "right"], h("span.unseen", "State"), ["Visits", "right"], ...columns.titles);
  const element = card(
    { title: "Optima", about: "best first" },
    optima.trouble,
    scrolling("Table of optima", h("table.points.small", head, body)),
    pages.element,
    h(
      "p.small.muted",
      sentences(MEANING, columns.note),
      columns.note && [" ", h("code", "clarsta sessions optima --json"), " gives all."],
    ),
  );

  return {
    element,
    update({ session }) {
      element.hidden = session.parameters.search !== "global" || !session.best;
      if (!element.hidden) optima.follow(versionOf(session), slowPace(session));
    },
  };
}
