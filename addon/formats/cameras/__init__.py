"""Other tools' camera formats. A reader adds no view unless the source has its signature."""
