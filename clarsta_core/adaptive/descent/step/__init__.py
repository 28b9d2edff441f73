"""Steps 3 and 4 of an iteration: minimize the model, and search along the step to its minimum."""
