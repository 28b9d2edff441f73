"""What a server shows of a session, as it is noted beside a stored database and compared later."""

import csv
import io

from tests.service.support import ok
from tests.upgrade.archive import as_far_as


def views_of(run, *, points=True, predictions=True):
    """By the route's tail. Leave out the points where asking for them would change the session."""
    vectors = "include_x=true" + "&include_predictions=true" * (predictions and bool(run.get()["fit_size"]))
    history = [f"/evaluations?{vectors}&limit=10000", f"/evaluations.csv?{vectors}", "/iterations", "/progress"]
    return {view: read(run, view) for view in ["", "/spec", *history, "/optima"] + ["/next-points"] * points}


def read(run, view):
    """An export comes as a list of rows, each by its titles, since a later release may add columns."""
    response = run.api.get(run.path + view)
    if not view.startswith("/evaluations.csv"):
        return ok(response)
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def assert_reads_as_it_did(run, answers):
    for view, old in answers.items():
        assert as_far_as(old, read(run, view)) == old, (answers[""]["name"], view)
