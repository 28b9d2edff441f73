"""Whatever a release offered its users is still there, and asks no more of them."""

import gzip
import re

import pytest

from tests.upgrade.archive import SURFACES, releases
from tests.upgrade.surface import REQUIRED, surface

CHANGED_ON_PURPOSE = {
    "CLARSTA_MAX_BODY_BYTES has the default 67108864",  # it is larger
    # A spec that was made with `variables` or `terms` comes back with those.
    "GET S/spec gives 200 application/json.dimension is required",
    "GET S/spec gives 200 application/json.constraints[](linear).matrix is required",
}


@pytest.fixture(scope="module")
def present():
    return set(surface())


@pytest.fixture(params=releases())
def released(request):
    return set(gzip.decompress((SURFACES / f"{request.param}.txt.gz").read_bytes()).decode().splitlines())


def demands(facts):
    return {fact for fact in facts if " takes " in fact and fact.endswith(REQUIRED)}


def test_nothing_has_been_removed_or_changed(released, present):
    assert sorted(released - present - demands(released) - CHANGED_ON_PURPOSE) == []


def test_no_call_that_could_be_made_needs_more_now(released, present):
    def was_there(demand):
        holder = re.sub(r"( takes \??|\.)[\w-]+$", "", demand.removesuffix(REQUIRED))
        return any(fact.startswith(f"{holder} ") for fact in released)

    assert sorted(filter(was_there, demands(present) - released)) == []
