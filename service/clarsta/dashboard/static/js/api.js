// Calls the public JSON routes. Addresses are relative, so that the pages also work under a proxy's path prefix.

// Servers under two prefixes of one site share its storage, and neither may be sent the other's key.
const STORED_KEY = `clarsta.key${new URL(".", location.href).pathname.slice(0, -1)}`;
const PATIENCE_MS = 30_000;
const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";

/** A refusal by the server, with each of its `causes`; or with `status` 0, no answer at all. */
export class ApiError extends Error {
  constructor(status, message, causes = [message]) {
    super(message);
    this.status = status;
    this.causes = causes;
  }
}

/** The key lasts as long as the tab, and is never put in an address. */
export const key = {
  get: () => sessionStorage.getItem(STORED_KEY),
  set: (text) => sessionStorage.setItem(STORED_KEY, text),
  forget: () => sessionStorage.removeItem(STORED_KEY),
};

export const serverUrl = () => new URL(".", location.href).href.replace(/\/$/, "");
export const isSessionId = (text) => /^[\w-]+$/.test(text);
export const sessionPath = (id) => `v1/sessions/${encodeURIComponent(id)}`;
/** The query for a session. A fit's best point may have millions of predictions, which no part shows in full. */
export const BRIEFLY = { include_predictions: false };

let clockOffset = 0;

/** Seconds since a time of the server's, by the server's clock: the browser's may be minutes off. */
export const secondsSince = (time) => (Date.now() + clockOffset - Date.parse(time)) / 1000;

function noteClock(response) {
  const offset = Date.parse(response.headers.get("Date")) - Date.now();
  // The header is cut to whole seconds and may be a little old, so a small offset means nothing.
  clockOffset = Math.abs(offset) > 5000 ? offset : 0;
}

async function refusal(response) {
  const problem = await response.json().catch(() => ({}));
  const message = problem.detail ?? `The server answered with status ${response.status}.`;
  return new ApiError(
    response.status,
    message,
    problem.errors?.map(({ detail }) => detail),
  );
}

async function request(path, { query = {}, method, body, type, signal, read }) {
  const parameters = new URLSearchParams(Object.entries(query).filter(([, value]) => (value ?? "") !== ""));
  const headers = {};
  if (key.get()) headers.Authorization = `Bearer ${key.get()}`;
  if (type) headers["Content-Type"] = type;
  try {
    const address = parameters.size ? `${path}?${parameters}` : path;
    const response = await fetch(address, { method, headers, body, signal, cache: "no-store" });
    noteClock(response);
    if (!response.ok) throw await refusal(response);
    return await response[read]();
  } catch (error) {
    throw error instanceof ApiError ? error : new ApiError(0, "The server does not answer.");
  }
}

const patient = () => AbortSignal.timeout(PATIENCE_MS);

export const get = (path, query) => request(path, { query, signal: patient(), read: "json" });
export const patch = (path, body, query) =>
  request(path, {
    method: "PATCH",
    body: JSON.stringify(body),
    type: "application/json",
    query,
    signal: patient(),
    read: "json",
  });

/** A workbook is known by its first bytes: the type that a browser gives a file is only a guess from its name. */
export async function postTable(path, file, query) {
  const type = (await file.slice(0, 4).text()) === "PK\x03\x04" ? XLSX : "text/csv";
  return request(path, { method: "POST", body: file, type, query, read: "json" });
}

/** For answers that may be large, and so take any time. */
export const getLarge = (path, read = "json") => request(path, { read });
