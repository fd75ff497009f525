"""Data beams: from the paths that were found to the settings that serve them."""
