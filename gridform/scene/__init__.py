"""Scenes: a design as a TOML file, checked, run, reported and swept."""
