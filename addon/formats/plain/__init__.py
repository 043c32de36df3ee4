"""The generic reader: K, R, t and 4x4 matrices under their usual names, in any text or document."""
