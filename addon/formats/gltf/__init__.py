"""A whole shot as one binary glTF file.

Blender's exporter writes the meshes, materials and lights. These modules add the nodes, the camera
and the animation to its document.
"""
