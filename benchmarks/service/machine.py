"""The machine that the times are from."""

import os
import platform
import re
import sqlite3
from pathlib import Path

import psutil


def describe_machine(postgres_version: str) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"Measured on {os.cpu_count()} cores ({model[1] if model else platform.machine()}) and"
        f" {psutil.virtual_memory().total / 2**30:.0f} GiB, with Python {platform.python_version()},"
        f" SQLite {sqlite3.sqlite_version} and PostgreSQL {postgres_version}."
    )
