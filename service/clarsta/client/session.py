"""One optimization run on a server."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any
from urllib.parse import quote

from numpy.typing import ArrayLike

from clarsta.client.asynchronous_worker import AsynchronousWorker
from clarsta.client.connection import Connection
from clarsta.client.errors import ExecutorLost
from clarsta.client.evaluator import Evaluator, Objective
from clarsta.client.exchange import Exchange
from clarsta.client.records import (
    Batch,
    Evaluation,
    GivenOutputs,
    Optimum,
    Receipt,
    Search,
    SessionInfo,
    Solution,
    Status,
)
from clarsta.client.report import Report
from clarsta.client.results import Result, Shape, fields_of
from clarsta.client.tables import TableFile, TableReceipt, body_of
from clarsta.client.worker import DEFAULT_LEASE_SECONDS, Worker


class Session:
    """A handle on a session, from `Client.create` or `Client.attach`. All state is on the server."""

    def __init__(
        self,
        connection: Connection,
        id: str,
        fit_size: int | None = None,
        output_names: Sequence[str] = (),
        is_asynchronous: bool = False,
    ) -> None:
        self.id = id
        self.fit_size = fit_size  # how many predictions an evaluation gives, if it is a fit
        self.output_names = list(output_names)
        self.is_asynchronous = is_asynchronous
        self._shape = Shape(fit_size, output_names)
        self._connection = connection
        # Dots are escaped too, or an id of ".." would name another route.
        self._path = f"/v1/sessions/{quote(id or ' ', safe='').replace('.', '%2E')}"
        self._exchange = Exchange(connection, self._path, self._shape)

    def __repr__(self) -> str:
        return f"<Session {self.id} at {self._connection.url}>"

    def run(
        self,
        function: Objective,
        *,
        executor: Executor | None = None,
        jobs: int | None = None,
        callback: Callable[[Receipt], object] | None = None,
        worker: str | None = None,
        lease: float = DEFAULT_LEASE_SECONDS,
        keep_going: bool = False,
    ) -> SessionInfo:
        """Evaluate `function(x)` at the session's points until it is finished or paused.

        The function returns a value, or for a fit its predictions. If the spec has `outputs`, it returns a pair, such
        as `(mass, {"stress": 180.0})`, or a dict with "value" or "predictions", and "outputs". Outputs may also be a
        list in the spec's order.

        Any number of processes may run one session at once. With an `executor`, up to `jobs` evaluations run
        at a time: by default the session's `parallelism`, or if that is 1, the number of this machine's cores.
        `callback` is called whenever values have been stored. In an `asynchronous` session each job gets its next
        point as soon as it is free, and an evaluation that hangs is left behind soon after the session has finished.

        An exception or a NaN is a failed evaluation, and the run goes on. A function that shows no sign of
        working raises `BrokenObjective` instead, unless `keep_going` is set. An executor that can run no more
        raises `ExecutorLost`. However the call ends, finished values are sent and the other points are given back.
        """
        if executor is None and jobs not in (None, 1):
            raise ValueError("Running several jobs at once needs an executor, such as ProcessPoolExecutor().")
        if executor is not None and not isinstance(executor, Executor):
            raise TypeError(
                "executor must be a concurrent.futures.Executor, such as ProcessPoolExecutor(). "
                "For Dask, give client.get_executor(pure=False)."
            )
        if jobs is None and executor is not None:
            parallelism = self.info(include_predictions=False).parameters["parallelism"]
            jobs = parallelism if parallelism > 1 else os.cpu_count()
        if jobs is not None and jobs < 1:
            raise ValueError(f"jobs must be at least 1, not {jobs}.")
        kind = AsynchronousWorker if self.is_asynchronous else Worker
        evaluator = Evaluator(function, executor, jobs or 1, keep_going=keep_going, shape=self._shape)
        try:
            kind(self._exchange, evaluator, name=worker, lease=lease, callback=callback).run()
        except ExecutorLost as error:
            resume = f"client.attach({self.id!r}).run(function, executor=...)"
            error.args = (f"{error} The session keeps its values. To carry on with a new executor: {resume}",)
            raise
        return self.info()

    def ask(
        self,
        count: int | None = None,
        *,
        worker: str | None = None,
        lease: float | None = None,
        wait: float | None = None,
    ) -> Batch:
        """Points that have no value yet, at most `count`.

        With a `worker` name they are leased for `lease` seconds, so that nobody else gets them, and `count`
        defaults to 1. `wait` is how many seconds to wait if there is none. An `asynchronous` session makes new points
        for a worker, which cost budget: ask for no more than you can run at once.
        """
        return self._exchange.ask({"count": count, "worker": worker, "lease": lease, "wait": wait})

    def tell(self, values: Mapping[int, Result] | Iterable[Evaluation]) -> Receipt:
        """Report values, as `{point.id: value}` or as `Evaluation`s. None or NaN means that one failed.

        For a fit, give each point's predictions in place of its value. With outputs, give what a function
        would return to `run`.
        """
        if isinstance(values, Mapping):
            values = [Evaluation(id, **fields_of(given, self._shape)) for id, given in values.items()]
        evaluations = list(values)
        if not all(isinstance(each, Evaluation) for each in evaluations):
            raise TypeError("Each value needs its point's id: give {point.id: value}, or a list of Evaluation.")
        return self._exchange.tell(evaluations)

    def add(
        self, points: Iterable[tuple[ArrayLike, Result] | tuple[ArrayLike, Result, GivenOutputs | None]]
    ) -> Receipt:
        """Report `(x, value)` pairs of your own, such as earlier results. They cost none of the budget.

        For a fit, the pairs are `(x, predictions)`. Outputs follow as a third item, or come with the value as they
        do in `run`.
        """
        return self._exchange.add([self._own_entry(*point) for point in points])

    def tell_table(self, table: TableFile, *, earlier: bool = False) -> TableReceipt:
        """Report a table of results: the path of a CSV or .xlsx file, or its bytes. Telling it twice counts once.

        A row with the id and the settings of one of this session's points is its result. Any other is a point of your
        own, and with `earlier`, every row is.
        """
        content, media_type = body_of(table)
        path, query = f"{self._path}/evaluations", {"earlier": earlier or None}
        answer = self._connection.call("POST", path, query=query, body=content, media_type=media_type, once=True)
        return TableReceipt.from_json(answer)

    def withdraw(self, point_id: int) -> None:
        """Take back a wrong value. The method carries on from the best of the rest."""
        self._connection.call("DELETE", f"{self._path}/evaluations/{point_id:d}")

    def release(self, worker: str) -> None:
        """Give back the points leased to `worker`."""
        self._exchange.release(worker)

    def info(self, *, include_predictions: bool = True) -> SessionInfo:
        """How the session stands. When polling a large fit, leave out the best point's predictions."""
        query = {"include_predictions": include_predictions} if self.fit_size else {}
        return SessionInfo.from_json(self._connection.call("GET", self._path, query=query))

    def best(self) -> Solution | None:
        """The best feasible point so far that meets the limits on the outputs, if any. See `info().closest` if not."""
        return self.info().best

    def optima(self) -> list[Optimum]:
        """The distinct optima found so far, best first. A local search has one, once it has converged."""
        return [Optimum.from_json(entry) for entry in self._connection.pages(f"{self._path}/optima", {})]

    def report(self) -> Report:
        """Which variables matter, what each limit that binds costs, and how sure a fit is. It costs no evaluation.

        For example: `{each.name: each.standard_error for each in session.report().variables}`. A figure that the
        run cannot support is None, and `notes` says why.
        """
        return Report.from_json(self._connection.call("GET", f"{self._path}/report"))

    def spec(self) -> dict[str, Any]:
        """A spec that makes the same session again."""
        return self._connection.call("GET", f"{self._path}/spec")

    def history(self, *, include_x: bool = False, include_predictions: bool = False) -> Iterator[dict[str, Any]]:
        """Every evaluation, in order of arrival: its `id`, `value`, `error`, `feasible`, `worker`, `time` and more."""
        return self._connection.pages(f"{self._path}/evaluations", _included(include_x, include_predictions))

    def history_csv(self, *, include_x: bool = False, include_predictions: bool = False) -> Iterator[bytes]:
        """The history as the pieces of a CSV file."""
        return self._connection.download(f"{self._path}/evaluations.csv", _included(include_x, include_predictions))

    def update(
        self,
        *,
        name: str | None = None,
        status: Status | None = None,
        max_evaluations: int | None = None,
        search: Search | None = None,
    ) -> SessionInfo:
        """Rename the session, change its budget, or pause ("paused"), resume ("running") or stop ("finished") it.

        `search="global"` carries on a session that has converged, to look for better optima.
        """
        changes = {"name": name, "status": status, "max_evaluations": max_evaluations, "search": search}
        body = {field: value for field, value in changes.items() if value is not None}
        return SessionInfo.from_json(self._connection.call("PATCH", self._path, body=body))

    def delete(self) -> None:
        """Remove the session and its history for good."""
        self._connection.call("DELETE", self._path)

    def _own_entry(self, x: ArrayLike, result: Result, outputs: GivenOutputs | None = None) -> dict[str, Any]:
        return {"x": x, **fields_of(result, self._shape), **({} if outputs is None else {"outputs": outputs})}


def _included(x: bool, predictions: bool) -> dict[str, bool | None]:
    return {"include_x": x, "include_predictions": predictions or None}  # a server of 1.0.0 would refuse even false
