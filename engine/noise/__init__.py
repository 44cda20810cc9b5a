"""The loop under noise and interference: densities and cycle slips."""
