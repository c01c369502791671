"""Exact, by definition."""

KM_PER_MILE = 1.609344
KG_PER_POUND = 0.45359237
