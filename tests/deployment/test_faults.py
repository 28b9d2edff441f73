import pytest

from tests.deployment.faults.audit import audit
from tests.deployment.faults.runs import LANES
from tests.deployment.faults.storm import crash_postgresql, kill_one_server, weather


@pytest.mark.timeout(600)
def test_no_fault_loses_an_acknowledged_value_or_changes_a_run(cluster):
    faults = [kill_one_server, crash_postgresql] if cluster.postgres else [kill_one_server]
    ledger = weather(cluster, faults, seed=1)
    assert audit(cluster.apis[0], ledger) >= 0.9 * sum(parameters["max_evaluations"] for *_, parameters in LANES)
    assert {spec["dimension"] for spec in ledger.sessions.values()} == {dimension for dimension, *_ in LANES}
    assert {"workers killed", "answers dropped", "requests hung up on"} <= set(ledger.counts)
