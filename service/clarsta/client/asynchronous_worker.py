"""The worker loop for an asynchronous session, whose server makes up points as they are asked for."""

import time
from contextlib import suppress

from clarsta.client.errors import ClarstaError
from clarsta.client.records import Evaluation, Vector
from clarsta.client.worker import FAREWELL_SECONDS, LOOK_AGAIN_SECONDS, Worker, logger

# A free job that got no point asks again after this, and then ever less often.
FIRST_LOOK_SECONDS = 0.02
# Once the session has finished, evaluations get so many times the longest so far to end, and at least this long.
GRACE_IN_EVALUATIONS = 2
LEAST_GRACE_SECONDS = 5.0
# Likewise while it has no point left to give. The server cannot tell that its last ones hang, as we renew their leases.
PATIENCE_IN_EVALUATIONS = 10
LEAST_PATIENCE_SECONDS = 20.0


class AsynchronousWorker(Worker):
    """Holds only the points that it is running: one that waited here would be stale, and hold up the method."""

    def _work(self) -> None:
        evaluator = self._evaluator
        idle, since = False, time.monotonic()  # the last start of an evaluation, or change of status
        status = self._status
        while True:
            batch, held = self._trade(wait=idle), evaluator.held_ids()
            fresh = [point for point in batch if point.id not in held][: evaluator.jobs - evaluator.running]
            for point in fresh:
                evaluator.start(point)
            if fresh or batch.status != status:
                since = time.monotonic()
            idle, status = False, batch.status
            self._status = status
            if evaluator.running and status == "finished":
                if not self._wind_down(time.monotonic() - since):
                    return
            elif evaluator.running:
                self._collect(time.monotonic() - since)
            elif fresh:
                continue  # it was evaluated in this thread
            elif evaluator.doubtful:
                evaluator.accept_doubtful()
            elif status == "running":
                idle = True
            else:
                return

    def _collect(self, waited: float) -> None:
        """Wait until an evaluation ends, the session does, or it is time to ask again for a job that is free."""
        evaluator = self._evaluator
        patience = max(PATIENCE_IN_EVALUATIONS * evaluator.longest_seconds, LEAST_PATIENCE_SECONDS)
        is_starved = self._status == "running" and evaluator.running < evaluator.jobs
        evaluator.collect(min(max(waited, FIRST_LOOK_SECONDS), LOOK_AGAIN_SECONDS))
        # Failures are often quick, and say nothing of how long an evaluation takes.
        if is_starved and waited > patience and evaluator.has_worked and not evaluator.finished:
            evaluator.give_up(
                f"Given up on: the session waited {waited:.0f} s for it with no other point to give, and no"
                f" evaluation here had taken over {evaluator.longest_seconds:.3g} s.",
                self._report_as_own,
            )
        while evaluator.running == evaluator.jobs and self._status != "finished":
            evaluator.collect(LOOK_AGAIN_SECONDS)

    def _wind_down(self, waited: float) -> bool:
        """Whether to stay. A late value may yet carry the session on."""
        evaluator = self._evaluator
        if (left := max(GRACE_IN_EVALUATIONS * evaluator.longest_seconds, LEAST_GRACE_SECONDS) - waited) > 0:
            evaluator.collect(min(left, LOOK_AGAIN_SECONDS))
            return True
        for point_id in evaluator.abandon(self._report_late):
            logger.warning("Point %d is not waited for: the session has finished, and it may hang.", point_id)
        return False

    def _report_late(self, evaluation: Evaluation) -> None:
        with suppress(ClarstaError, RuntimeError):  # the client may have been closed by now
            self._exchange.tell([evaluation], worker=self._name, retry_seconds=FAREWELL_SECONDS)

    def _report_as_own(self, x: Vector, evaluation: Evaluation) -> None:
        """Its id stands for a failure by now."""
        entry = {name: field for name, field in evaluation.to_json().items() if name != "id"}
        with suppress(ClarstaError, RuntimeError):
            self._exchange.add([{"x": x, **entry}])
