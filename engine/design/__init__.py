"""The design: its blocks, its file, and the batch of loops that metrics are computed on."""
