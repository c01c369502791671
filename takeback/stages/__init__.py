"""Fetch, build, solve and report in a working folder, with its locks and snapshots."""
