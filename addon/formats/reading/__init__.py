"""What the readers of camera files share: parsers, checked access, and the camera builder."""
