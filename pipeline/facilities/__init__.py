"""Candidate sites and processors: listed, merged or stand-ins."""
