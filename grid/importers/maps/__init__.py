"""Column maps: a TOML file says which columns of a table are which, so that no code is needed."""
