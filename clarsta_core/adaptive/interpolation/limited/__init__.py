"""The interpolation of a value, or of residuals, together with the outputs that have limits."""
