"""Questions that take several solves, or that are asked of a finished plan."""
