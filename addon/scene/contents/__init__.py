"""What is in an evaluated scene: its objects and instances, their meshes and materials."""
