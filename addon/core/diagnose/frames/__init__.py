"""An engine's frame, as a depth dump or a screenshot, compared with Blender's depth and ids."""
