"""Lockscape: a design explorer for phase-locked loops. The public API is `lockscape.engine`."""
