"""Diagnose on frames that real rasterisers drew, with and without planted bugs."""
