import re
from pathlib import Path


def test_the_demo_improves_on_its_start_within_the_limits_and_leaves_nothing_behind(clarsta):
    output = clarsta("demo", "--evaluations", 200).stdout
    (start, _), (result, litres) = (map(float, row) for row in re.findall(r"([\d.]+) g .* ([\d.]+) l", output))
    assert result > 1.2 * start and litres <= 6
    assert "200 evaluations over HTTP" in output
    assert list(Path().iterdir()) == []
