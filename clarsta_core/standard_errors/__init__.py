"""How closely the data of a fit determine each variable."""

from clarsta_core.standard_errors.binding import Binding
from clarsta_core.standard_errors.estimate import StandardErrors, standard_errors
from clarsta_core.standard_errors.linearization import Linearization
from clarsta_core.standard_errors.variances import JACOBIAN_ACCURACY

__all__ = ["JACOBIAN_ACCURACY", "Binding", "Linearization", "StandardErrors", "standard_errors"]
