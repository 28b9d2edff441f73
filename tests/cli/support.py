import time

import psutil

from clarsta.cli.values import read_result
from clarsta.client.results import Shape


def read_value(output):
    return read_result(output, Shape())


def read_predictions(output, size):
    return read_result(output, Shape(size))


def wait_until(condition, process=None):
    """For as long as `process` lives, under pytest's own time limit, so that a loaded machine does not fail a test."""
    while not condition():
        assert process is None or process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
