"""Step 2 of an iteration: learn the curvature from the change of gradient."""
