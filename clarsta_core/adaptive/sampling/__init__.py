"""Places the samples of finite differences, all within the feasible set."""
