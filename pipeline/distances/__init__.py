"""The three legs: areas to sites, to primary processors, to secondary processors."""
