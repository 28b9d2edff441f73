"""Who may come in: by a key, or where there are none, by being on this machine and no other site's page."""

import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from clarsta.sessions.errors import Forbidden
from clarsta.sessions.keys import Caller, Identity, Keyring
from clarsta.sessions.service import Service, require_writer


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower().rstrip(".").rpartition(".")[2] == "localhost"


class Access:
    def __init__(self, service: Service, operator_key: str | None) -> None:
        settings = service.settings
        exposed = not is_loopback(settings.host) and not settings.allow_anonymous
        self._service = service
        self._keyring = Keyring(service.database, required=settings.require_keys or exposed, operator_key=operator_key)
        self._any_address = settings.allow_anonymous
        self._names = {name.strip().lower() for name in settings.allowed_hosts.split(",")} - {""}
        if settings.allow_anonymous:
            self._names |= {socket.gethostname().lower(), settings.host.lower()}

    async def admit(self, method: str, headers: Headers) -> Caller:
        """For the routes that give or change data."""
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        identity = await self._identity(secret)
        if not identity.keys_in_force:
            self._require_own_host(headers)
            _require_own_page(headers)
        caller = self._keyring.caller(secret, identity)
        if method not in ("GET", "HEAD"):
            require_writer(caller)
        return caller

    async def admit_to_pages(self, headers: Headers) -> None:
        if not self._is_own(headers.get("host", "")) and not (await self._identity("")).keys_in_force:
            self._require_own_host(headers)

    async def _identity(self, secret: str) -> Identity:
        return self._keyring.recall(secret) or await self._service.in_thread(self._keyring.look_up, secret)

    def _require_own_host(self, headers: Headers) -> None:
        # Another site can point its own name at this machine, and its page then counts as one of ours in a browser.
        if not self._is_own(headers.get("host", "")):
            raise Forbidden(
                "This server has no keys, so it answers only under its own name, such as localhost."
                " Make a key (clarsta keys create NAME), or list this Host in CLARSTA_ALLOWED_HOSTS."
            )

    def _is_own(self, authority: str) -> bool:
        try:
            host = urlsplit(f"//{authority}").hostname or ""
            return (
                host in self._names
                or is_loopback(host)
                or (self._any_address and ipaddress.ip_address(host) is not None)
            )
        except ValueError:
            return False


def _require_own_page(headers: Headers) -> None:
    origin = headers.get("origin")
    foreign_origin = origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()
    if foreign_origin or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        raise Forbidden("This server has no keys, so it takes no request that another site's page sent.")
