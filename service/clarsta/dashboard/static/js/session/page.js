// One session, live: fetches what its panels show, and lays them out.

import { BRIEFLY, get, getLarge, sessionPath } from "../api.js";
import { poll } from "../poll.js";
import { sessionName } from "../status.js";
import { fill, h } from "../ui/dom.js";
import { actions } from "./actions.js";
import { errorList, WORKERS_A_PAGE, workerList } from "./activity.js";
import { bestPoint } from "./best-point.js";
import { historyLoader } from "./history.js";
import { methodCharts } from "./method-charts.js";
import { joiningLines, parameterList } from "./setup.js";
import { summary } from "./summary.js";
import { valueChart } from "./value-chart.js";

export function sessionPage(id, context) {
  const path = sessionPath(id);
  const loadHistory = historyLoader(id);
  let spec, access, history, allWorkers;

  const buttons = actions((session) => {
    showSession(session);
    refreshNow();
  });
  const overview = summary(buttons.element);
  const [values, method] = [valueChart(context.signal), methodCharts(context.signal)];
  const [point, errors, parameters] = [bestPoint(), errorList(), parameterList()];
  const workers = workerList(() => refreshNow());
  const joining = joiningLines();
  const layout = h(
    "div.stack",
    overview.element,
    values.element,
    method.element,
    h("div.columns", point.element, h("div.stack", workers.element, errors.element)),
    joining.element,
    parameters.element,
  );
  const element = h("div", h("p.muted", "Loading…"));

  function showSession(session) {
    if (context.signal.aborted) return;
    document.title = `${sessionName(session)} · CLARSTA`;
    buttons.update(session, access.read_only);
    overview.update(session, history, allWorkers);
    point.update(session, spec);
    parameters.update(session);
    joining.update(session, access.read_only);
    fill(element, layout);
  }

  async function refresh() {
    if (!spec) [access, spec] = await Promise.all([get("v1/key"), getLarge(`${path}/spec`)]);
    const session = await get(path, BRIEFLY);
    showSession(session);
    const [newHistory, workerPage] = await Promise.all([
      loadHistory(session),
      get(`${path}/workers`, { after: workers.cursor(), limit: WORKERS_A_PAGE }),
    ]);
    if (context.signal.aborted) return;
    workers.update(workerPage);
    allWorkers = workers.cursor() || workerPage.next ? null : workerPage.items;
    overview.update(session, newHistory, allWorkers);
    if (newHistory === history) return;
    history = newHistory;
    values.update(session, history);
    method.update(history);
    errors.update(history);
  }

  const refreshNow = poll(refresh, context);
  return element;
}
