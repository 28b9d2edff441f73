// One session, live: fetches what several of its parts show, and hands it to them.
//
// A part is made with the `page`: the session's `path`, its variables' `names`, the `signal` that it has been left, and
// `refreshNow`. It is updated with the `view`: the `session` and `readOnly`, and as each arrives, the `history`, the
// `workers`, the `report` and the `constraints`. The layout also gets the `workers` part, the `troubles` of the last
// two, and `onChanged` for a session that a button has changed.

import { BRIEFLY, get, getLarge, sessionPath } from "../api.js";
import { feed, slowPace, versionOf } from "../feed.js";
import { poll } from "../poll.js";
import { sessionName } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { historyLoader } from "./history/loader.js";
import { layOut } from "./layout.js";
import { workerList } from "./work/workers.js";

const namesOf = ({ variable_names: names, dimension }) =>
  names ?? Array.from({ length: dimension }, (_, index) => `x[${index}]`);

export function sessionPage(id, context) {
  const [path, { signal }] = [sessionPath(id), context];
  const element = h("div", h("p.muted", "Loading…"));
  const page = { path, signal, refreshNow: () => refreshNow() };
  const [loadHistory, workers] = [historyLoader(path), workerList(page)];
  let [view, layout] = [{}, null];

  async function loadReport() {
    const { evaluations } = view.session;
    return { report: { ...(await get(`${path}/report`)), evaluations } };
  }

  const report = feed(loadReport, show, signal, "The report on errors, prices and shares");
  const constraints = feed(() => getLarge(`${path}/constraints`), show, signal, "The list of constraints");

  function onChanged(session) {
    show({ session });
    refreshNow();
  }

  function show(news) {
    if (signal.aborted) return;
    view = { ...view, ...news };
    if (!layout) {
      const troubles = [report.trouble, constraints.trouble];
      layout = layOut({ ...page, names: namesOf(view.session), workers, troubles, onChanged }, view);
      fill(element, layout.element);
    }
    document.title = `${sessionName(view.session)} · CLARSTA`;
    layout.update(view);
  }

  async function refresh() {
    const [session, access] = await Promise.all([get(path, BRIEFLY), layout ? null : get("v1/key")]);
    show({ session, readOnly: access?.read_only ?? view.readOnly });
    const others = Promise.all([loadHistory(session), workers.load()]);
    if (session.best || session.closest || view.report) {
      constraints.follow("unchanging");
      report.follow(versionOf(session), slowPace(session));
    }
    const [history, workerPage] = await others;
    show({ history, workers: workerPage });
  }

  const refreshNow = poll(refresh, context);
  return element;
}
