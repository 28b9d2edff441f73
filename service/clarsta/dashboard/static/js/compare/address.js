// A comparison lives in its address, so that it can be shared.

import { isSessionId } from "../api.js";
import { LINE_STYLES } from "../charts/marks.js";

export const MOST_COMPARED = LINE_STYLES.length;

/** Both the comparison and the list name their chosen sessions in this way. */
export const sessionsIn = (address) =>
  [...new Set(address.getAll("session"))].filter(isSessionId).slice(0, MOST_COMPARED);

const query = (ids, more) => new URLSearchParams([...[...ids].map((id) => ["session", id]), ...Object.entries(more)]);

export const compareAddress = (ids, choices = {}) => `#/compare?${query(ids, choices)}`;
export const listAddress = (ids) => `#/?${query(ids, {})}`;
