"""The server's settings and limits. Each is read from a variable named CLARSTA_ and its name in capitals."""

import os
import re
from difflib import get_close_matches
from typing import Annotated, Literal

from platformdirs import user_data_path
from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt
from pydantic_core import PydanticCustomError
from pydantic_settings import BaseSettings, SettingsConfigDict

_PATH_STEP = re.compile(r"(?!\.+$)[\w.~@+-]+", re.ASCII)
_OWN_STEPS = ("v1", "static", "docs", "openapi.json", "metrics", "healthz", "readyz")


def _root_path(given: str) -> str:
    """With a slash before it and none after, or else empty."""
    steps = [step for step in given.split("/") if step]
    if not all(map(_PATH_STEP.fullmatch, steps)):
        raise PydanticCustomError("path", "must be a path such as /clarsta, of ASCII letters, digits and . ~ @ + - _")
    if steps and steps[0] in _OWN_STEPS:  # a request could then be read both with the prefix and without
        raise PydanticCustomError("path", f"must not begin with /{steps[0]}, which is one of the server's own paths")
    return "".join(f"/{step}" for step in steps)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="CLARSTA_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    root_path: Annotated[str, AfterValidator(_root_path)] = ""
    database: str | None = Field(default=None, repr=False)
    workers: PositiveInt = 1
    database_connections: PositiveInt = 10
    database_timeout: Annotated[float, Field(gt=0, le=3600)] = 10.0
    drain_seconds: PositiveInt = 30
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"

    require_keys: bool = False
    allow_anonymous: bool = False
    allowed_hosts: str = ""  # separated by commas

    max_body_bytes: PositiveInt = 128 * 2**20  # holds the largest fit's spec, with a sigma for each measurement
    max_json_values: PositiveInt = 5_000_000
    max_nesting: Annotated[int, Field(ge=1, le=100)] = 16
    max_dimension: Annotated[int, Field(ge=1, le=10_000_000)] = 100_000
    max_constraints: PositiveInt = 100_000
    max_constraint_entries: PositiveInt = 5_000_000
    max_evaluations_per_request: PositiveInt = 100_000
    max_table_cells: PositiveInt = 5_000_000
    max_unpacked_bytes: PositiveInt = 256 * 2**20  # of an .xlsx file
    max_name_length: Annotated[int, Field(ge=1, le=500)] = 200
    max_error_length: PositiveInt = 10_000
    max_metadata_bytes: PositiveInt = 16_384
    max_waiting_requests: PositiveInt = 10_000
    max_setup_seconds: Annotated[float, Field(gt=0, le=86_400)] = 60.0
    max_expired_leases: PositiveInt = 3

    def database_url(self) -> str:
        """The database that was named, or else a file in the user's data folder, which is made if need be."""
        if self.database:
            return self.database
        folder = user_data_path("clarsta", appauthor=False)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return f"sqlite:///{folder / 'clarsta.db'}"


def misspelt_variables() -> dict[str, str]:
    """Those in the environment that are nearly a setting's, and that setting's. The client has variables too."""
    known = {f"CLARSTA_{name.upper()}" for name in Settings.model_fields}
    near = {
        given: get_close_matches(given.upper(), known, n=1, cutoff=0.88)
        for given in os.environ
        if given.upper() not in known
    }
    return {given: names[0] for given, names in near.items() if names}
