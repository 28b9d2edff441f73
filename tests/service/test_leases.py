import time

from tests.service.support import bowl, ids, ok

BRIEF = 0.001


def take_and_die(run, worker, **query):
    points = ids(run.ask(worker=worker, lease=BRIEF, **query))
    time.sleep(0.01)
    return points


def test_workers_get_different_points_and_their_own_back(api, replica):
    run = api.with_open_round()
    assert ids(run.ask(worker="a")) == [2]
    assert ids(run.through(replica).ask(worker="b", count=3)) == [3, 4, 5]
    assert ids(run.ask(worker="a", count=9)) == [2, 6, 7]
    assert ids(run.ask(worker="b", count=2)) == [3, 4]
    assert run.ask(worker="c") == {"status": "running", "points": []}
    assert ids(run.ask()) == [2, 3, 4, 5, 6, 7]


def test_asking_again_renews_all_of_a_workers_leases_even_while_paused(api):
    run = api.with_open_round()
    take_and_die(run, "a", count=6)
    ok(run.patch(status="paused"))
    run.ask(worker="a")
    ok(run.patch(status="running"))
    assert ids(run.ask(worker="b")) == []


def test_an_expired_lease_goes_to_another_and_the_late_value_is_no_error(api):
    run = api.with_open_round()
    assert take_and_die(run, "slow") == ids(run.ask(worker="quick")) == [2]
    assert run.tell({2: 1}, worker="slow")["accepted"] == 1
    assert run.tell({2: 1}, worker="quick")["duplicates"] == 1
    assert run.history()[-1]["worker"] == "slow"


def test_points_that_are_given_back_go_to_another_at_no_cost(api):
    run = api.create()
    for worker in "abcde":
        assert ids(run.ask(worker=worker)) == [1]
        ok(api.delete(f"{run.path}/leases", params={"worker": worker}), 204)


def test_a_point_that_keeps_killing_workers_is_failed_and_a_late_value_replaces_that(api):
    run = api.create()
    assert [take_and_die(run, worker) for worker in "abc"] == [[1]] * 3
    assert ids(run.ask(worker="d")) == [2]
    assert "3 leases expired" in run.get()["last_error"]

    receipt = run.tell({1: 4.5})
    assert (receipt["accepted"], receipt["evaluations"], receipt["best_value"]) == (1, 1, 4.5)
    assert (run.get()["failed_evaluations"], run.history()[0]["error"]) == (0, None)
    assert run.get("/progress")["best_value"] == [4.5]
    assert run.tell({1: 3})["conflicts"] == [1]


def test_points_that_only_shared_a_worker_with_a_deadly_one_are_not_failed(api):
    run = api.with_open_round()
    assert take_and_die(run, "a", count=3) == take_and_die(run, "b", count=3) == [2, 3, 4]
    assert take_and_die(run, "c", count=3) == [2]
    for expected in ([3], [4], [5, 6, 7]):
        assert ids(run.ask(worker="d", count=3)) == expected
        run.tell(dict.fromkeys(expected, 1))
    assert [item["id"] for item in run.history(failed=True)] == [2]


def test_a_worker_that_is_late_but_keeps_reporting_loses_no_point(api):
    run = api.with_open_round()
    take_and_die(run, "slow", count=6)
    for id_ in range(2, 7):
        assert ids(run.tell({id_: 1}, next=True, worker="slow", lease=BRIEF, count=6 - id_ + 1)["next"])[-1] == 7
        time.sleep(0.01)
    assert run.get()["failed_evaluations"] == 0


def test_workers_are_listed_with_their_leases_and_their_values(api):
    run = api.with_open_round()
    run.ask(worker="a", count=2)
    run.ask(worker="b")
    take_and_die(run, "dead")
    run.tell({4: 1})
    a, b = run.all_of("/workers", limit=1)
    assert (a["worker"], a["points"], a["recent_evaluations"], a["last_value_at"]) == ("a", 2, 0, None)
    assert (b["worker"], b["points"], b["recent_evaluations"], b["expires_at"]) == ("b", 0, 1, None)
    assert a["expires_at"] > b["last_value_at"]


def test_many_workers_on_two_servers_evaluate_each_point_once_and_make_the_same_run(api, replica, background):
    run, alone = (api.create(8, {"parallelism": 8, "max_evaluations": 120}) for _ in range(2))

    def work(run, name):
        done, query = [], {"worker": name, "wait": 60}
        answer = run.ask(**query)
        while answer["status"] == "running":
            done += [(point["id"], point["x"]) for point in answer["points"]]
            answer = run.tell({point["id"]: bowl(point["x"]) for point in answer["points"]}, next=True, **query)["next"]
        return done

    workers = [background(work, run.through((api, replica)[number % 2]), f"w{number}") for number in range(8)]
    assert sorted(each for worker in workers for each in worker.result()) == list(alone.drive().items())
