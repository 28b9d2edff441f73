"""Interpolation of a fit's residuals. See `iteration`."""
