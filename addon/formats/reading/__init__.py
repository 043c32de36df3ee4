"""What the readers of camera files share: parsers, checked access, options and results."""
