"""The latest results. Searches meet in corners and cross old lines, and what is known there costs nothing again."""

from dataclasses import dataclass

from clarsta_core.exploration import tuning
from clarsta_core.fingerprints import paired, round_fingerprints
from clarsta_core.gathering import Results
from clarsta_core.rounds import Round
from clarsta_core.state import stored


@stored("recent", "results")
@dataclass
class Recent:
    results: Results | None = None

    def note(self, new: Results) -> None:
        rows = (each.shape[1] for each in (new.residuals, new.outputs) if each is not None)
        most = min(tuning.RECENT_POINTS, tuning.RECENT_NUMBERS // (len(new.points.base) + sum(rows)))
        self.results = new.after(self.results).latest(most)

    def among(self, points: Round) -> Results | None:
        """The results of those of these points that it knows."""
        if not self.results:
            return None
        found = paired(round_fingerprints(points), round_fingerprints(self.results.points))
        return self.results.only(found[found >= 0]) or None
