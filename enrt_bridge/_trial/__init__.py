"""From a table to the analysis set. docs/data.md states the rules."""
