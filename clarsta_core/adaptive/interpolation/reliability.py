"""How the model has fared lately. That decides whether it is mended, and whether noise is looked for."""

from dataclasses import dataclass

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.state import stored


@stored("reliability", "suspect setbacks mended inaudible")
@dataclass
class Reliability:
    suspect: bool = False  # the last step failed or was lost in the noise, so the model's points are checked
    setbacks: int = 0  # times in a row that the model gave no good step
    mended: int = 0  # points spent on mending the model since it last gave a good step
    inaudible: int = 0  # steps since the last one whose gain stood out from the noise

    def note_step(self, gain: float, promised: float, deviation: float) -> None:
        """A step whose evaluation failed, and so gained −∞, is no fault of the model."""
        self.inaudible = self.inaudible + 1 if max(gain, promised) < tuning.AUDIBLE * deviation else 0
        self.suspect = bool(gain / promised < tuning.POOR_RATIO or self.inaudible)
        if gain > -float("inf"):
            self.setbacks = self.setbacks + 1 if self.suspect else max(self.setbacks - 1, 0)
            self.mended = self.mended if self.suspect and not self.inaudible else 0

    def note_no_step(self) -> None:
        self.suspect, self.mended, self.setbacks = False, 0, self.setbacks + 1

    def note_mending(self, points: int) -> None:
        self.mended += points

    def note_new_points(self) -> None:
        self.suspect = False

    def note_new_center(self) -> None:
        self.suspect, self.mended, self.inaudible = False, 0, 0

    def note_no_noise(self) -> None:
        self.inaudible = 0
