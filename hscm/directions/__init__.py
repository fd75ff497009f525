"""From correlations or a covariance to the sources."""
