"""The loop in time, at phase, signal, edge and sample level."""
