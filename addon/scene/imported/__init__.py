"""Making Blender cameras, background photos and points from what was imported."""
