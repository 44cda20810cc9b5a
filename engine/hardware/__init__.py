"""Phase noise, jitter and the tables that describe real oscillators."""
