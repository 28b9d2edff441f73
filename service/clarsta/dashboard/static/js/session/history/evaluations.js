// The table of evaluations, newest first.

import { get } from "../../api.js";
import { feed, versionOf } from "../../feed.js";
import { count, dateTime, joined, number, shortDateTime, wholeNumberIn } from "../../format.js";
import { fill, h } from "../../ui/dom.js";
import { pager, scrolling, tableHead } from "../../ui/tables.js";
import { badge, button, card, choices } from "../../ui/widgets.js";
import { pointColumns } from "../columns.js";
import { openExport } from "../export.js";

const PAGE = 10;
const LONGEST_LINE = 160;

const remarks = (evaluation, bestId) => [
  evaluation.id === bestId && badge("active", "Best"),
  evaluation.value === null && badge("bad", "Failed"),
  evaluation.withdrawn && badge("neutral", "Withdrawn"),
  !evaluation.feasible && badge("caution", "Infeasible"),
  evaluation.limits_met === false && badge("caution", "Breaks a limit"),
  evaluation.iteration === null && badge("neutral", "Your own"),
];

/** A long text is folded. Its first line says what happened, and a traceback gives the cause last, so both show. */
function message(text, tone) {
  const lines = text.trim().split("\n");
  if (lines.length === 1 && text.length <= LONGEST_LINE) return h(`p.message.${tone}`, text);
  const gist = `${lines[0].slice(0, LONGEST_LINE / 2)} … ${lines.at(-1).slice(-LONGEST_LINE / 2)}`;
  return h(`details.message.${tone}`, h("summary", gist), h("pre", text));
}

const noteText = ([name, note]) => `${name}: ${typeof note === "string" ? note : JSON.stringify(note)}`;

/** A row, and another beneath it for any error and notes. */
function rowsOf(evaluation, columns, bestId, withWorkers) {
  const { number: ordinal, id, value, error, metadata, time, worker } = evaluation;
  const row = h(
    "tr",
    h("td.number", count(ordinal)),
    h("td.number.muted", id),
    h("td.number.right", { title: value }, number(value, 9)),
    h("td.remarks", remarks(evaluation, bestId)),
    columns.cells(evaluation),
    withWorkers && h("td.muted", h("span.clipped", { title: worker }, worker)),
    h("td.number.right.muted", { title: dateTime(time) }, shortDateTime(time)),
  );
  const notes = joined(Object.entries(metadata ?? {}).map(noteText));
  const texts = [error?.trim() && message(error, "bad"), notes && message(notes, "neutral")].filter(Boolean);
  return [row, texts.length > 0 && h("tr.beneath", h("td", { colspan: row.cells.length }, texts))];
}

export function evaluationTable({ path, names, signal }, { session }) {
  const columns = pointColumns(session, names);
  let items = [];
  // The page begins below this number. With null it is the newest, and moves on as values come.
  let below = null;
  let wantsNewer = false;

  const fetchPage = (query) => get(`${path}/evaluations`, { ...query, failed: filter.value === "failed", limit: PAGE });

  /** Where the page before this one begins. Among failures, only the server can tell. */
  async function newerStart() {
    const { next } = await fetchPage({ after: below - 1, include_outputs: false });
    return next === null ? null : Number(next) + 1;
  }

  async function load() {
    const after = wantsNewer ? await newerStart() : below;
    return { after, ...(await fetchPage({ after, order: "newest", x_indices: columns.indices })) };
  }

  function show(page) {
    [items, below, wantsNewer] = [page.items, page.after, false];
    const withWorkers = items.some(({ worker }) => worker !== null);
    const titles = ["No.", "Id", ["Value", "right"], h("span.unseen", "Remarks"), ...columns.titles];
    const head = tableHead(...titles, withWorkers && "Worker", ["Time", "right"]);
    const rows = items.flatMap((item) => rowsOf(item, columns, session.best?.id, withWorkers)).filter(Boolean);
    // An unfolded message differs from its fresh copy, which would take its place.
    const kept = (row, index) => (body.rows[index]?.textContent === row.textContent ? body.rows[index] : row);
    fill(body, rows.length ? rows.map(kept) : h("tr", h("td.muted", { colspan: titles.length + 1 }, "None.")));
    fill(table, head, body);
    const [first, last] = [items[0]?.number, items.at(-1)?.number];
    const span = first && `${count(first)} to ${count(last)}, of ${count(Math.max(session.evaluations, first))}`;
    pages.update(span, below !== null, page.next !== null);
  }

  function go(newBelow, newer = false) {
    [below, wantsNewer] = [newBelow, newer];
    evaluations.reload();
  }

  function jump(event) {
    event.preventDefault();
    const wanted = target.value.trim() ? wholeNumberIn(target.value) : Infinity;
    target.setAttribute("aria-invalid", !wanted);
    if (wanted) go(wanted < session.evaluations ? wanted + 1 : null);
  }

  /** A message that is being read must not be pushed off the page by newer evaluations. */
  function hold() {
    if (below === null && session.status === "running") go(items[0].number + 1);
  }

  const evaluations = feed(load, show, signal);
  const filter = choices("Evaluations shown", { all: "All", failed: "Failures" }, () => go(null));
  const target = h("input.short", {
    type: "text",
    inputmode: "numeric",
    placeholder: "Go to no.",
    "aria-label": "Go to number",
  });
  const jumper = h("form", { onsubmit: jump }, target);
  const [table, body] = [h("table.points.small"), h("tbody")];
  body.addEventListener("toggle", hold, { capture: true });
  const turn = (step) => (step < 0 ? go(below, true) : go(items.at(-1).number));
  const pages = pager("Pages of evaluations", turn, ["Newer", "Older"]);
  const element = card(
    {
      title: "Evaluations",
      about: columns.note,
      controls: [filter.element, jumper, button("Export CSV", () => openExport(session, "csv"))],
    },
    evaluations.trouble,
    scrolling("Table of evaluations", table),
    pages.element,
  );

  return {
    element,
    update(view) {
      session = view.session;
      element.hidden = !session.evaluations;
      filter.element.hidden = !session.failed_evaluations && filter.value === "all";
      jumper.hidden = session.evaluations <= 3 * PAGE;
      if (!element.hidden) evaluations.follow(versionOf(session));
    },
  };
}
