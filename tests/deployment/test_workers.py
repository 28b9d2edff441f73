"""Many workers, slow ones and dead ones, against two server processes."""

import time

from tests.deployment.support import NOTHING_YET, PROMPT, answers, connected, csv_rows
from tests.service.support import Api, bowl, ids, ok


def test_32_workers_share_a_run_while_its_history_is_exported(cluster, background):
    run = cluster.apis[0].create(40, {"method": "classic", "subspace_dimension": 32, "max_evaluations": 200})

    def work(number):
        told = []
        with Api(cluster.servers[number % 2].url) as api:
            mine, query = run.through(api), {"worker": f"w{number}", "wait": 60}
            answer = mine.ask(**query)
            while answer["status"] == "running":
                values = answers(answer["points"], bowl)
                receipt = mine.tell(values, next=True, **query)
                assert receipt["accepted"] == len(values)
                told += [(point_id, value, f"w{number}") for point_id, value in values.items()]
                answer = receipt["next"]
        return told

    workers, exports = [background(work, number) for number in range(32)], []
    while not all(worker.done() for worker in workers):
        exports.append(csv_rows(run))
        time.sleep(0.05)

    told, rows = sorted(entry for worker in workers for entry in worker.result()), csv_rows(run)
    assert [point_id for point_id, _, _ in told] == list(range(1, 201))
    assert sorted((int(row["id"]), float(row["value"]), row["worker"]) for row in rows) == told
    assert all(export == rows[: len(export)] for export in exports)


def test_two_servers_that_started_together_on_an_empty_database_share_one_schema(cluster):
    assert [ok(api.get("/readyz")) for api in cluster.apis] == [{"status": "ok"}] * 2
    with connected(cluster.database_url) as connection:
        assert connection.execute("SELECT count(*) FROM alembic_version").fetchone() == (1,)
    assert cluster.apis[0].create(name="shared").through(cluster.apis[1]).get()["name"] == "shared"


def test_the_points_of_a_silent_worker_go_to_another_and_its_late_values_are_no_error(cluster):
    run = cluster.apis[0].with_open_round()
    elsewhere = run.through(cluster.apis[1])
    assert ids(run.ask(worker="slow", count=6, lease=0.3)) == [2, 3, 4, 5, 6, 7]
    assert ids(elsewhere.ask(worker="heir", count=6, wait=60)) == [2, 3, 4, 5, 6, 7]
    elsewhere.tell({2: 1})
    late = run.tell({2: 1, 3: 2}, worker="slow")
    assert (late["accepted"], late["duplicates"], late["conflicts"]) == (1, 1, [])
    assert [(item["id"], item["worker"]) for item in run.history()[1:]] == [(2, "heir"), (3, "slow")]


def test_values_sent_to_both_servers_at_once_are_counted_once(cluster, background):
    run = cluster.apis[0].with_open_round()
    values = {point_id: point_id / 7 for point_id in range(2, 8)}
    sent = [background(run.through(api).tell, values) for api in cluster.apis * 3]
    tallies = sorted((each.result()["accepted"], each.result()["duplicates"]) for each in sent)
    assert tallies == [(0, 6)] * 5 + [(6, 0)]
    assert run.get()["evaluations"] == 7
    assert ids(run.ask())[0] == 8


def test_a_value_told_to_one_server_wakes_the_workers_that_wait_on_the_other(cluster, background):
    first, second = cluster.apis
    run = first.create(6, {"method": "classic", "subspace_dimension": 6})
    run.ask(worker="holder")
    assert run.through(second).ask(worker="w0") == NOTHING_YET
    asks = [background(run.through(second).ask, worker=f"w{number}", wait=60) for number in range(6)]
    second.wait_for_waiters(6)
    run.tell({1: 10})
    assert sorted(point_id for ask in asks for point_id in ids(ask.result(PROMPT))) == [2, 3, 4, 5, 6, 7]


def test_a_session_that_is_deleted_during_a_tell_gives_404_or_success(cluster, background):
    first, second = cluster.apis

    # The tell ends a round on a server that has yet to load the optimizer. The deletion comes later each time.
    entries = [{"id": point_id, "value": point_id} for point_id in range(2, 8)]
    for attempt in range(30):
        run = first.with_open_round()
        tell = background(run.through(second).post, entries, next=True)
        time.sleep(attempt * 0.0004)
        ok(first.delete(run.path), 204)
        assert tell.result().status_code in (200, 404), tell.result().text
        ok(second.get(run.path), 404)
    assert "Traceback" not in cluster.servers[1].log


def test_a_run_whose_budget_ran_out_carries_on_when_it_is_raised_on_the_other_server(cluster):
    first, second = cluster.apis
    run = first.create(5, {"max_evaluations": 8})
    seen = run.drive()
    assert run.state() == ("finished", "budget")
    ok(run.through(second).patch(max_evaluations=20))
    seen |= run.drive()
    assert seen == second.create(5, {"max_evaluations": 20}).drive()
    assert len(seen) == 20
