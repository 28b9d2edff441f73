"""The parent of several server processes. It replaces one that dies, and says so."""

import logging
import socket

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from clarsta.api.tally_exchange import Hub
from clarsta.logs import manner_of_death

logger = logging.getLogger("clarsta.server")


class Supervisor(Multiprocess):
    def __init__(self, config: uvicorn.Config, listener: socket.socket, hub: Hub) -> None:
        super().__init__(config, [listener])
        self._hub = hub

    @property
    def gave_up(self) -> bool:
        """uvicorn stops them all if one cannot start."""
        return any(process.exitcode == STARTUP_FAILURE for process in self.processes)

    def keep_subprocess_alive(self) -> None:
        self._hub.close_far_ends()
        before = list(self.processes)
        for process in before:
            process.child_conn.close()  # or a ping to one that dies meanwhile would wait out its whole time limit
        super().keep_subprocess_alive()
        for process in before:
            if process not in self.processes:
                ending = manner_of_death(process.exitcode or 0)
                logger.error("Server process %s %s. Another takes its place.", process.pid, ending)
