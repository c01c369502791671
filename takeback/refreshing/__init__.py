"""`refresh`: new data in, and what changed out."""
