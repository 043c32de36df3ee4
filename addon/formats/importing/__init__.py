"""Choosing the reader for a file, a folder or pasted text."""
