"""The searches that are not local, one after another of each kind, and what they have shown of f's shape."""

from dataclasses import dataclass

from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.hearing import Hearing
from clarsta_core.exploration.lines import Lines
from clarsta_core.exploration.population import Population
from clarsta_core.exploration.ranks import best_rank
from clarsta_core.exploration.shares import Kind
from clarsta_core.exploration.territory import Territory
from clarsta_core.gathering import Results
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("scouts", "territory population lines has_bred probes swept have_lines_paid is_rugged")
@dataclass
class Scouts:
    territory: Territory
    population: Population | None = None
    lines: Lines | None = None
    has_bred: bool = False
    probes: int = 0  # single lines, with points enough to show ripples
    swept: int = 0  # variables that have had a line since
    have_lines_paid: bool = True  # the last ones gained, along variables whose effects add up
    is_rugged: bool = False

    @property
    def lists(self) -> list[Asked]:
        return [each.asked for each in (self.lines, self.population) if each]

    @property
    def is_probing(self) -> bool:
        return self.lines.is_probe if self.lines else not self.probes

    @property
    def trusts_lines(self) -> bool:
        return self.have_lines_paid and not (self.lines and self.lines.adds_up is False)

    def holder(self, context: Context) -> Kind | None:
        """The one that has found the best point, and is still at work."""
        best = best_rank(context)
        if self.population and self.population.best <= best:
            return Kind.POPULATION
        return Kind.LINES if self.lines and self.lines.gain > 0 and self.lines.best <= best else None

    def ask_population(self, context: Context, seen: Seen) -> bool:
        self.population = self.population or Population.begin(context, self.territory, not self.has_bred)
        self.has_bred = True
        return self.population.ask(context, seen)

    def ask_lines(self, context: Context, seen: Seen, is_opening: bool) -> bool:
        """One probe comes early, and one more at the first optimum."""
        assert context.best is not None
        if self.lines is None and not self.is_rugged and self.probes < (1 if is_opening else 2):
            block, self.probes = self.territory.block(context, context.best.x, 1), self.probes + 1
            self.lines = Lines.begin(context, block, tuning.PROBE_POINTS)
        elif self.lines is None:
            block = self.territory.block(context, context.best.x, tuning.MOST_LINES, self.swept)
            self.lines, self.swept = Lines.begin(context, block, tuning.MOST_ON_A_LINE), self.swept + len(block)
        return self.lines.ask(context, seen)

    def take(self, context: Context, results: Results | None, spread: float, margin: float) -> Results | None:
        rest = self.population.take(context, results) if self.population else results
        return self.lines.take(context, rest, tuning.LINE_GAIN * spread, margin) if self.lines else rest

    def note_optima(self, count: int) -> None:
        self.is_rugged |= count >= tuning.MANY_OPTIMA

    def review(self, context: Context, hearing: Hearing, spread: float) -> Vector | None:
        """Ends those that are over. Gives a point that is worth an evaluation, if lines leave one."""
        carried = self._review_lines(context, self.lines, hearing, spread) if self.lines else None
        if self.population and self.population.is_over(context, spread, hearing.margin, self.is_rugged):
            self.population = None
        return carried

    def _review_lines(self, context: Context, lines: Lines, hearing: Hearing, spread: float) -> Vector | None:
        if lines.bumps >= tuning.RUGGED_BUMPS and not self.is_rugged:
            if hearing.is_random is None and not context.grid:
                hearing.suspect(context)
            if hearing.readings is None:  # any noise is known, and the bumps may be of that
                self.is_rugged = lines.recount_bumps(hearing.margin) >= tuning.RUGGED_BUMPS
        if not (lines.is_over(context) or (lines.is_probe and self.is_rugged)):
            return None
        has_paid = bool(lines.adds_up) and lines.gain > tuning.PAID_GAIN * spread
        self.lines, self.have_lines_paid = None, lines.is_probe or has_paid
        return lines.carried_over(context) if has_paid else None
