"""Studies: one TOML file that says what to solve."""
