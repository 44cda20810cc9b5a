"""Reports and exported files."""
