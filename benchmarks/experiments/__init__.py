"""Work in which each evaluation is an experiment: earlier results, and noisy batches."""
