"""Gauss–Newton steps for a fit, on a Jacobian whose sparsity is found from the samples themselves. See `iteration`."""
