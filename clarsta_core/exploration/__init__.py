"""`search = "global"`: a method that runs the local ones from many starts, beside searches that see through ripples."""

from clarsta_core.exploration.atlas import Atlas, head_of_list
from clarsta_core.exploration.local import local_method_for
from clarsta_core.exploration.method import Exploration
from clarsta_core.exploration.optima import Optimum

__all__ = ["Atlas", "Exploration", "Optimum", "head_of_list", "local_method_for"]
