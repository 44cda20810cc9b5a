"""What real parts add: phase noise by source, jitter, noise tables and the sizes of parts."""
