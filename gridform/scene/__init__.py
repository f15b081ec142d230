"""Scenes: a design as a TOML file, checked and run."""
