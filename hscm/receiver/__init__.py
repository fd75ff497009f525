"""Before the samples: the plan of a sweep, and receivers in software."""
