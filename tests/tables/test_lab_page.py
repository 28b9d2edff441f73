import csv

from tests.examples.conftest import run, url  # noqa: F401 (fixtures)
from tests.examples.test_docs import blocks  # noqa: F401


def test_the_labs_page_runs(run, blocks, tmp_path):  # noqa: F811
    output = run("bash", "-e", "-c", "".join(blocks("docs/lab.md", "sh")), needs=["awk"])
    assert "earlier.csv: 5 new results, 5 of them at points of your own, 1 of them failed" in output
    rows = list(csv.DictReader((tmp_path / "today.csv").read_text().splitlines()))
    assert "done.csv: 8 new results." in output
    assert all(row["temperature"].isdecimal() and int(row["minutes"]) % 5 == 0 for row in rows)
