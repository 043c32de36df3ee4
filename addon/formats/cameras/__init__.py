"""Other tools' camera formats, each read and written by its specification.

A reader returns None if the source does not have its format's signature.
"""
