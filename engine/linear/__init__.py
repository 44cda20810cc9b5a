"""The linearised loop: stability, settling, margins, bandwidths and SNR."""
