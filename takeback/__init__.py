"""The cheapest or cleanest lawful e-waste take-back network."""

__version__ = "0.1.0"
