"""From a sweep's correlations to the spatial covariance matrix."""
