"""A study and its data as they were at a refresh."""
