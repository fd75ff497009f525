"""From a capture to the correlations of its sweeps, whatever its format."""
