"""A child process that runs jobs, one at a time. It ends when its standard input does, so it never outlives a server.

Jobs and results are pickled on the pipes between the two. Nothing pickled is ever stored or taken from a user.
"""

import os
import pickle
import sys
from contextlib import suppress

from threadpoolctl import threadpool_limits

from clarsta.sessions.cache import Cache
from clarsta.sessions.jobs import CACHE_BYTES, Optimizers, attempt


def main() -> None:
    threadpool_limits(1)
    optimizers: Optimizers = Cache(CACHE_BYTES)
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as results:
        os.dup2(2, 1)  # whatever a library prints must not get among the results
        while True:
            job, state = pickle.load(sys.stdin.buffer)
            try:
                result = attempt(job, optimizers, state)
            except Exception as error:
                result = error
            pickle.dump(result, results, pickle.HIGHEST_PROTOCOL)
            results.flush()


if __name__ == "__main__":
    main()
