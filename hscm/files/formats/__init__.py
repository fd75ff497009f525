"""A reader for each format of recording. Each returns a `Capture`."""
