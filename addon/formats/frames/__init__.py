"""Frames that engines and graphics debuggers write: depth dumps and screenshots."""
