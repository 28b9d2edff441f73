"""HTTP with retries. Every request that the client makes is safe to repeat."""

import logging
import math
import random
import uuid
from collections.abc import Iterator, Mapping
from time import monotonic, sleep
from typing import Any

import httpx
import orjson

from clarsta.client.encoding import to_json
from clarsta.client.errors import ApiError, ClarstaError, Unreachable
from clarsta.client.older_servers import explained
from clarsta.client.proxies import is_addressable
from clarsta.client.route import FIRST_CONTACT_SECONDS, NETWORK_ERRORS, Route

logger = logging.getLogger("clarsta.client")

TRY_AGAIN_STATUSES = frozenset({429, 502, 503, 504})
# How a front server says that it has no connection to spare, and for how long that is remembered.
CROWDED_STATUSES = frozenset({429, 500, 503})
CROWDED_SECONDS = 120.0
PROBLEM_MEDIA_TYPE = "application/problem+json"
FIRST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 5.0
# Reading has to outlast the longest `wait` and the set-up of a large session.
TIMEOUT = httpx.Timeout(180.0, connect=10.0)


class Connection:
    """One server. Safe to share between threads."""

    def __init__(self, url: str, key: str | None, retry_seconds: float) -> None:
        self.url = _checked_url(url)
        self.retry_seconds = retry_seconds
        self._has_answered = False
        self._crowded_until = -math.inf
        self._route = Route(httpx.URL(self.url))
        self._http = httpx.Client(
            base_url=self.url, headers=_authorization(key), timeout=TIMEOUT, transport=self._route.transport()
        )

    @property
    def is_crowded(self) -> bool:
        """Whether a front server has lately been short of connections."""
        return monotonic() < self._crowded_until

    def close(self) -> None:
        self._http.close()

    def call(
        self,
        method: str,
        path: str,
        *,
        query: Mapping[str, Any] | None = None,
        body: object = None,
        media_type: str = "application/json",
        once: bool = False,
        retry_seconds: float | None = None,
    ) -> Any:
        """Send a request and return its JSON answer. `once` marks one that would act twice if it arrived twice."""
        headers = {} if body is None else {"Content-Type": media_type}
        if once:
            headers["Idempotency-Key"] = uuid.uuid4().hex
        content = body if body is None or isinstance(body, bytes) else to_json(body)
        request = self._http.build_request(method, path, params=_given(query), content=content, headers=headers)
        response = self._send(request, self.retry_seconds if retry_seconds is None else retry_seconds)
        if response.status_code == httpx.codes.NO_CONTENT or method == "DELETE":
            return None
        try:
            return orjson.loads(response.content)
        except orjson.JSONDecodeError:
            raise ClarstaError(f"{self.url} did not answer in JSON. Is it a CLARSTA server?") from None

    def pages(self, path: str, query: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """The items of a paged list, fetched as they are needed."""
        cursor = None
        while True:
            page = self.call("GET", path, query={**query, "after": cursor})
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return

    def download(self, path: str, query: Mapping[str, Any]) -> Iterator[bytes]:
        request = self._http.build_request("GET", path, params=_given(query))
        response = self._send(request, self.retry_seconds, stream=True)
        try:
            yield from response.iter_bytes()
        except httpx.TransportError as error:
            raise Unreachable(f"The download from {self.url} broke off: {error}") from error
        finally:
            response.close()

    def _send(self, request: httpx.Request, retry_seconds: float, *, stream: bool = False) -> httpx.Response:
        failing_since = None
        has_warned = False
        pause = FIRST_PAUSE_SECONDS
        while True:
            patience, advice, asked_pause = retry_seconds, "", 0.0
            try:
                response = self._http.send(request, stream=stream)
                if not response.is_success:
                    response.read()
            except NETWORK_ERRORS as error:
                fault = self._route.fault(error)
                cause, crowded = fault.cause, fault.overloaded
                if not self._has_answered:
                    patience, advice = min(retry_seconds, fault.patience), f" {fault.advice}"
            else:
                self._has_answered = True
                # An earlier try may have done the deleting, and its answer been lost.
                gone = request.method == "DELETE" and response.status_code == 404 and failing_since is not None
                if response.is_success or gone:
                    return response
                own_refusal = _own_refusal(response)
                refusal = own_refusal or _foreign_refusal(response, self._route.via)
                # Our own 500 would only come again. Anybody else's is trouble on the way, which may pass.
                if not (response.status_code in TRY_AGAIN_STATUSES or (response.is_server_error and not own_refusal)):
                    raise explained(refusal, request)
                cause, asked_pause = refusal.detail, _retry_after(response)
                crowded = response.status_code in CROWDED_STATUSES and not own_refusal

            place = self.url + self._route.via
            if failing_since is None:
                failing_since = monotonic()
            elif crowded:  # a server that restarts hangs up too, but only once
                self._crowded_until = monotonic() + CROWDED_SECONDS
            if patience > FIRST_CONTACT_SECONDS and not has_warned:
                has_warned = True
                logger.warning(
                    "%s is not available (%s).%s Trying again for up to %g s.", place, cause, advice, patience
                )
            left = failing_since + patience - monotonic()
            if left <= 0:
                raise Unreachable(f"Cannot reach {place} ({cause}).{advice}")
            # The jitter keeps a fleet of workers from returning all at once.
            sleep(min(left, asked_pause + pause * random.uniform(0.5, 1.0)))
            pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


def _checked_url(url: str) -> str:
    try:
        parsed = httpx.URL(url)
    except (httpx.InvalidURL, UnicodeError) as error:
        raise ClarstaError(f"{url!r} is not a URL: {error}") from None
    if parsed.scheme not in ("http", "https") or not is_addressable(parsed):
        raise ClarstaError(f"{url!r} is not a server's URL. It should look like http://127.0.0.1:8000.")
    return url.partition("#")[0].rstrip("/")  # the dashboard's address ends in #/…


def _authorization(key: str | None) -> dict[str, str]:
    if not key:
        return {}
    key = key.strip()
    if not (key.isascii() and key.isprintable()):
        raise ClarstaError("The key holds characters that no key has. Copy it again.")
    return {"Authorization": f"Bearer {key}"}


def _given(query: Mapping[str, Any] | None) -> dict[str, Any]:
    return {name: value for name, value in (query or {}).items() if value is not None}


def _retry_after(response: httpx.Response) -> float:
    seconds = response.headers.get("Retry-After", "")
    return float(seconds) if seconds.isdecimal() else 0.0


def _own_refusal(response: httpx.Response) -> ApiError | None:
    """The service's problem document, if that is what the answer is."""
    if response.is_server_error and not response.headers.get("Content-Type", "").startswith(PROBLEM_MEDIA_TYPE):
        return None
    try:
        problem = orjson.loads(response.content)
        if response.is_server_error and (problem["type"], problem["status"]) != ("about:blank", response.status_code):
            return None
        errors = [(error.get("pointer", ""), error["detail"]) for error in problem.get("errors") or ()]
        return ApiError(response.status_code, str(problem["detail"]), errors)
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _foreign_refusal(response: httpx.Response, via: str) -> ApiError:
    """A proxy's answer, or another program's."""
    detail = f"{response.url.copy_with(query=None)}{via} answered {response.status_code} {response.reason_phrase}"
    if response.has_redirect_location:
        detail += f", pointing to {response.headers['Location']}"
    elif response.status_code == 400 and response.url.scheme == "http" and b"HTTPS" in response.content:
        detail += ". Should the address begin with https://?"  # the page of nginx, Apache or Go on a TLS port
    return ApiError(response.status_code, detail)
