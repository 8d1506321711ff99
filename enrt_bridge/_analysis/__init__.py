"""From a Trial to an Analysis, by any backend and engine."""
