// What the parts that draw on the report have in common.

import { asSentence, count } from "../../format.js";
import { h } from "../../ui/dom.js";

/** Why the figures of one kind are missing, or what they assume. */
export const notesOn = (report, kind) =>
  (report?.notes ?? [])
    .filter(({ about }) => about === kind)
    .map(({ text }) => h("p.small.muted.note", asSentence(text)));

/** The report is fetched at a slower pace than the session, so it may be of an earlier best point. */
export const lagOf = (report, session) =>
  report.evaluations < session.evaluations && `as of evaluation ${count(report.evaluations)}`;
