"""Recording a shot for glTF, and having Blender's exporter write its meshes and lights."""
