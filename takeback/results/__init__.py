"""Results: tidy tables, their summary, and the folder that holds them."""
