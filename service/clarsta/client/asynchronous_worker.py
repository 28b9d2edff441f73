"""The worker loop for an asynchronous session, whose server makes up points as they are asked for."""

import time
from contextlib import suppress

from clarsta.client.errors import ClarstaError
from clarsta.client.records import Evaluation
from clarsta.client.worker import FAREWELL_SECONDS, LOOK_AGAIN_SECONDS, Worker, logger

# A free job that got no point asks again after this, and then ever less often. The next points may be in the making.
FIRST_LOOK_SECONDS = 0.02
# Once the session has finished, evaluations get so many times the longest so far to end, and at least this long.
GRACE_IN_EVALUATIONS = 2
LEAST_GRACE_SECONDS = 5.0


class AsynchronousWorker(Worker):
    """Holds only the points that it is running: one that waited here would be stale, and hold up the method."""

    def _work(self) -> None:
        evaluator = self._evaluator
        idle, pause, last_running = False, FIRST_LOOK_SECONDS, time.monotonic()
        while True:
            batch = self._trade(wait=idle)
            self._status, held = batch.status, evaluator.held_ids()
            fresh = [point for point in batch if point.id not in held][: evaluator.jobs - evaluator.running]
            for point in fresh:
                evaluator.start(point)
            idle = False
            if evaluator.running:
                pause = FIRST_LOOK_SECONDS if fresh else min(2 * pause, LOOK_AGAIN_SECONDS)
                if batch.status != "finished":
                    self._collect(pause)
                    last_running = time.monotonic()
                elif (left := last_running + self._grace() - time.monotonic()) > 0:
                    evaluator.collect(min(left, LOOK_AGAIN_SECONDS))
                else:
                    return self._leave_the_rest()
            elif fresh:
                continue  # it was evaluated in this thread
            elif evaluator.doubtful:
                evaluator.accept_doubtful()
            elif batch.status == "running":
                idle = True
            else:
                return None

    def _collect(self, pause: float) -> None:
        """Wait until an evaluation ends, the session does, or it is time to ask again for a job that is free."""
        evaluator = self._evaluator
        evaluator.collect(pause)
        while evaluator.running == evaluator.jobs and self._status != "finished":
            evaluator.collect(LOOK_AGAIN_SECONDS)

    def _grace(self) -> float:
        return max(GRACE_IN_EVALUATIONS * self._evaluator.longest_seconds, LEAST_GRACE_SECONDS)

    def _leave_the_rest(self) -> None:
        points = ", ".join(map(str, self._evaluator.abandon(self._report_late)))
        logger.warning("The session has finished. Waiting no longer for these points, which may hang: %s.", points)

    def _report_late(self, evaluation: Evaluation) -> None:
        with suppress(ClarstaError, RuntimeError):  # the client may have been closed by now
            self._exchange.tell([evaluation], worker=self._name, retry_seconds=FAREWELL_SECONDS)
