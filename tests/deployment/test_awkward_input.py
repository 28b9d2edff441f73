"""What goes in at one server process must come out right at the other, which has only the database to go by."""

import codecs
import shutil
import struct
import subprocess
from urllib.parse import quote

import pytest

from tests.deployment.support import csv_rows
from tests.service.support import ok, strict

READABLE = ("", "/spec", "/next-points", "/evaluations", "/iterations", "/progress", "/workers")


def test_values_that_are_not_finite_are_failures_and_every_later_answer_is_strict_json(cluster):
    first, second = cluster.apis
    run, spellings = first.with_open_round(), ["NaN", "Infinity", '"nan"', '"-inf"', "1e999", "-Infinity"]
    entries = ",".join(f'{{"id": {point_id}, "value": {word}}}' for point_id, word in enumerate(spellings, 2))
    assert ok(first.send_text(f"{run.path}/evaluations", f'{{"evaluations": [{entries}]}}'))["accepted"] == 6

    run = run.through(second)
    assert [item["value"] for item in run.history()] == [10] + [None] * 6
    assert len(run.drive(rounds=4)) >= 4
    for path in ["/v1/sessions", *(run.path + suffix for suffix in READABLE)]:
        assert strict(second.get(path).raise_for_status())
    assert run.get()["failed_evaluations"] == 6


def test_extreme_values_come_back_bit_for_bit_and_the_run_goes_on(cluster):
    values = [1 + 2**-52, 5e-324, 1.7e308, -5e-324, 2**53 + 2.0, -0.0]
    run = cluster.apis[0].with_open_round()
    run.tell(dict(enumerate(values, 2)))
    run = run.through(cluster.apis[1])
    for stored in ([item["value"] for item in run.history()], [float(row["value"]) for row in csv_rows(run)]):
        assert struct.pack("6d", *stored[1:]) == struct.pack("6d", *values)
    assert run.drive(rounds=2)
    assert run.get()["warnings"] == []


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_curl_is_told_which_flag_it_lacks_and_a_byte_order_mark_is_read(cluster, tmp_path):
    spec = tmp_path / "spec.json"
    spec.write_bytes(codecs.BOM_UTF8 + b'{"dimension": 2,\r\n "name": "saved by Notepad"}\r\n')

    def curl(*flags):
        command = ["curl", "--silent", "--noproxy", "*", *flags, "-d", f"@{spec}", f"{cluster.apis[0].url}/v1/sessions"]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    assert "-H 'Content-Type: application/json'" in curl()
    assert '"name":"saved by Notepad"' in curl("-H", "Content-Type: application/json")


@pytest.mark.parametrize(
    ("text", "in_json", "in_csv"),
    [
        ("<script>alert(1)</script>", "<script>alert(1)</script>", "<script>alert(1)</script>"),
        ("=1+1", "=1+1", "'=1+1"),
        ("one\r\nforged line", "one\r\nforged line", "one\r\nforged line"),
        ("a\0b", "a\ufffdb", "a\ufffdb"),
    ],
    ids=["script", "formula", "newline", "nul"],
)
def test_text_stays_text_in_answers_in_the_csv_and_in_the_log(cluster, text, in_json, in_csv):
    first, second = cluster.apis
    run = first.create(1, name=text, variable_names=[text])
    run.ask(worker=text)
    run.tell([{"id": 1, "value": None, "error": text}])
    ok(first.get(f"/v1/sessions/{quote(text, safe='')}"), 404)

    run = run.through(second)
    session, [row] = run.get(), csv_rows(run)
    assert (session["name"], session["last_error"], run.history()[0]["worker"]) == (in_json,) * 3
    assert run.id in [item["id"] for item in ok(second.get("/v1/sessions", params={"name": text}))["items"]]
    assert (row["error"], row["worker"], list(row)[-1]) == (in_csv,) * 3
    assert second.get(run.path).headers["x-content-type-options"] == "nosniff"
    log = cluster.servers[0].log
    assert "\0" not in log
    assert "\nforged" not in log
