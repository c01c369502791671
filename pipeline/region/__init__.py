"""Residents, counties and cities, before any facility is placed."""
