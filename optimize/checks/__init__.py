"""A plan's accounts and its audit, and the reasons when there is no plan."""
