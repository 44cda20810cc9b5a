"""Examples, icons and report templates."""
