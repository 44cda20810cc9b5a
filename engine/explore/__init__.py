"""The catalogue of metrics, and what is built on it: analysis, maps, pick, tolerances, verify."""
