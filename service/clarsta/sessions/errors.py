"""Why a use case refuses. Bad input is the core's `InvalidInput`, and a database in trouble is `Unavailable`."""

from clarsta.storage.errors import Unavailable
from clarsta_core.errors import InvalidInput, Issue

__all__ = [
    "CannotCompute",
    "Conflict",
    "Forbidden",
    "InvalidInput",
    "Issue",
    "NotFound",
    "Overloaded",
    "SavedByNewerRelease",
    "Unauthorized",
    "Unavailable",
]


class Unauthorized(Exception):
    """There is no valid key."""


class Forbidden(Exception):
    """The caller may not do this."""


class NotFound(Exception):
    """There is no such thing, or it is another's."""


class Conflict(Exception):
    """The request is at odds with the session's state."""


class CannotCompute(Unavailable):
    """There is no memory or process for the numerical work just now."""


class SavedByNewerRelease(Unavailable):
    """Only a newer server can move this session on. Another replica may be one."""


class Overloaded(Exception):
    """Too many requests are waiting."""
