// Shows the page that the address names, and deals with the errors that any page can meet.

import { ApiError, isSessionId, key } from "./api.js";
import { comparePage } from "./compare/page.js";
import { keyPage } from "./key-page.js";
import { listPage } from "./list/page.js";
import { sessionPage } from "./session/page.js";
import { installTheme } from "./theme.js";
import { fill, h } from "./ui/dom.js";
import { notice } from "./ui/widgets.js";

const [page, connection, forgetKey] = ["page", "connection", "forget-key"].map((id) => document.getElementById(id));
let shown = new AbortController();

/** A page is a function of {signal, report} to an element. The signal tells it that it has been left. */
function show(createPage) {
  shown.abort();
  shown = new AbortController();
  document.title = "CLARSTA";
  forgetKey.hidden = !key.get();
  fill(connection);
  page.replaceChildren(createPage({ signal: shown.signal, report }));
  scrollTo(0, 0);
  (page.querySelector("input[required]") ?? page).focus({ preventScroll: true });
}

function missingPage() {
  return h(
    "section.card.stack.narrow",
    h("h1", "No such session"),
    h("p.muted", "It has been deleted, it belongs to another key, or the address is wrong."),
    h("a", { href: "#/" }, "Show all sessions"),
  );
}

function report(error) {
  if (!error) fill(connection);
  else if (error.status === 401) show(() => keyPage(route));
  else if (error.status === 404) show(missingPage);
  else {
    if (!(error instanceof ApiError)) reportError(error);
    fill(connection, notice("caution", "Not up to date.", `${error.message} Trying again…`));
  }
}

function route() {
  const [path, query] = location.hash.slice(1).split("?");
  const [, id] = path.match(/^\/sessions\/(.*?)\/?$/) ?? [];
  if (path === "/compare") show((context) => comparePage(new URLSearchParams(query), context));
  else if (id === undefined) show((context) => listPage(new URLSearchParams(query), context));
  else if (isSessionId(id)) show((context) => sessionPage(id, context));
  else show(missingPage);
}

installTheme(document.getElementById("theme"));
forgetKey.addEventListener("click", () => {
  key.forget();
  route();
});
addEventListener("hashchange", route);
route();
