"""Whole-or-nothing writes, manifests and locks."""
