"""`search = "global"`: a method that runs the local ones from many starts, beside searches that see through ripples."""

from clarsta_core.exploration.local import local_method_for
from clarsta_core.exploration.method import Exploration
from clarsta_core.exploration.optima import Optima, Optimum
from clarsta_core.exploration.territory import Territory

__all__ = ["Exploration", "Optima", "Optimum", "Territory", "local_method_for"]
