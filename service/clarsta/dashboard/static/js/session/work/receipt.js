// What came of an uploaded table.

import { count, plural } from "../../format.js";
import { h } from "../../ui/dom.js";

const ITEMS_SHOWN = 12;

function listed(kind, items) {
  const more = items.length > ITEMS_SHOWN ? ` and ${count(items.length - ITEMS_SHOWN)} more` : "";
  return `${kind}${items.length > 1 ? "s" : ""} ${items.slice(0, ITEMS_SHOWN).join(", ")}${more}`;
}

const outcome = (tone, lead, text, lines) =>
  h(
    `div.notice.${tone}`,
    h("strong", lead),
    " ",
    text,
    lines.length > 0 &&
      h(
        "ul",
        lines.map((line) => h("li", line)),
      ),
  );

export function receiptNotice(filename, receipt) {
  const counts = [
    [receipt.own_ids?.length, "of them at points of your own"],
    [receipt.duplicates, "told before"],
    [receipt.rows_without_result, "still empty"],
    [receipt.withdrawn_rows, "withdrawn and left out"],
  ].flatMap(([amount, what]) => (amount ? `${count(amount)} ${what}` : []));
  const remarks = (...entries) =>
    entries.flatMap(([remark, kind, items]) => (items.length ? `${remark}: ${listed(kind, items)}.` : []));
  const surprises = remarks(
    ["Recorded as run, with other settings than were asked for", "row", receipt.changed_rows],
    ["Outside the limits on the variables, so kept but never the best", "row", receipt.infeasible_rows],
    ["Outside the limits on the outputs, so kept but never the best", "row", receipt.missed_rows],
    ["Another result was told before, and it stands", "id", receipt.conflicts],
  );
  const others = remarks(["Failed", "row", receipt.failed_rows], ["Kept as notes", "column", receipt.note_columns]);
  const text = `${[plural(receipt.accepted, "new result"), ...counts].join(", ")}.`;
  return outcome(surprises.length || !receipt.accepted ? "caution" : "good", `${filename}:`, text, [
    ...surprises,
    ...others,
  ]);
}

export function refusalNotice(filename, { status, message, causes }) {
  // Without a plain refusal, the table may have been stored for all we know.
  if (status >= 400 && status < 500) return outcome("bad", `${filename} was refused.`, "Nothing was stored.", causes);
  return outcome("bad", `${filename} may not have been stored.`, `${message} Upload it again: rows count once.`, []);
}
