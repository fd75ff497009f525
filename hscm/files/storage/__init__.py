"""A file's bytes: mapped a window at a time, from a pipe, or as text."""
