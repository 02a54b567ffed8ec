"""Other programs' output, turned into system files."""
