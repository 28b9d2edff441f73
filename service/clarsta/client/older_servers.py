"""A server refuses what came after its release in words that mislead. These say what to do."""

import httpx

from clarsta.client.errors import ApiError

NO_TABLES = "This server takes no tables: it is older than this client. Upgrade the server."
PERHAPS_OLDER = "If the address is right, the server is older than this client. Upgrade the server."


def explained(refusal: ApiError, request: httpx.Request) -> ApiError:
    if request.headers.get("Content-Type", "application/json") != "application/json":
        does_not_know_earlier = any(
            pointer == "/earlier" and detail.startswith("is not a known") for pointer, detail in refusal.errors
        )
        if does_not_know_earlier or refusal.detail.startswith("The body must be JSON, and say so"):
            return ApiError(refusal.status, NO_TABLES)
    if refusal.detail.startswith("There is no such route"):
        return ApiError(refusal.status, f"{refusal.detail} {PERHAPS_OLDER}")
    return refusal
