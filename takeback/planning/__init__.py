"""A study joined to its places, turned into a `Network` and solved."""
