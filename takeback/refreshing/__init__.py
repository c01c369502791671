"""`refresh`: new data in, what changed out, and the snapshots that it leaves behind."""
