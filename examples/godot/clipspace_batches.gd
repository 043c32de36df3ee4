## Draws MeshInstance3D nodes that share a mesh with one MultiMesh, and hides the nodes themselves.
##
## The Forward+ renderer does that by itself, and with exact normals under non-uniform scale. There
## this only stands in for mirrored nodes, whose two-sided materials Godot lights from the wrong side.
extends Node3D

var _batches := {}
var _mirror_images := {}
var _renderer_batches := RenderingServer.get_current_rendering_method() == "forward_plus"


## Call it whenever the nodes have moved.
func update(nodes: Array) -> void:
	var groups := {}
	for node: MeshInstance3D in nodes:
		var axes := node.global_basis
		# Blender's hidden objects are scaled to a point.
		node.visible = axes.x != Vector3.ZERO or axes.y != Vector3.ZERO or axes.z != Vector3.ZERO
		if node.visible:
			groups.get_or_add([node.mesh, axes.determinant() < 0], []).append(node)
	for key: Array in groups.keys():
		var mirrored: bool = key[1]
		if not mirrored and (_renderer_batches or groups[key].size() == 1):
			groups.erase(key)
	for key: Array in _batches.keys():
		if key not in groups:
			_batches[key].free()
			_batches.erase(key)
	for key: Array in groups:
		_fill(key, groups[key])


func _fill(key: Array, nodes: Array) -> void:
	var mirrored: bool = key[1]
	if key not in _batches:
		var batch := MultiMeshInstance3D.new()
		batch.multimesh = MultiMesh.new()
		batch.multimesh.transform_format = MultiMesh.TRANSFORM_3D
		batch.multimesh.mesh = _mirror_image(key[0]) if mirrored else key[0]
		batch.material_override = nodes[0].material_override
		add_child(batch)
		_batches[key] = batch
	var multimesh: MultiMesh = _batches[key].multimesh
	if multimesh.instance_count != nodes.size():
		multimesh.instance_count = nodes.size()
	var from_world := global_transform.affine_inverse()
	var unmirror := Transform3D.FLIP_X if mirrored else Transform3D.IDENTITY
	for index in nodes.size():
		multimesh.set_instance_transform(index, from_world * nodes[index].global_transform * unmirror)
		nodes[index].hide()


func _mirror_image(mesh: ArrayMesh) -> ArrayMesh:
	if mesh in _mirror_images:
		return _mirror_images[mesh]
	var image := ArrayMesh.new()
	for surface in mesh.get_surface_count():
		var arrays := mesh.surface_get_arrays(surface)
		var primitive := mesh.surface_get_primitive_type(surface)
		arrays[Mesh.ARRAY_VERTEX] = Transform3D.FLIP_X * arrays[Mesh.ARRAY_VERTEX]
		if primitive == Mesh.PRIMITIVE_TRIANGLES:
			arrays[Mesh.ARRAY_NORMAL] = Transform3D.FLIP_X * arrays[Mesh.ARRAY_NORMAL]
			arrays[Mesh.ARRAY_INDEX].reverse()
		if arrays[Mesh.ARRAY_TANGENT]:
			var tangents: PackedFloat32Array = arrays[Mesh.ARRAY_TANGENT]
			# Each has x, y, z and the sign of the bitangent.
			for start in range(0, tangents.size(), 4):
				tangents[start] *= -1
				tangents[start + 3] *= -1
			arrays[Mesh.ARRAY_TANGENT] = tangents
		image.add_surface_from_arrays(primitive, arrays)
		image.surface_set_material(surface, mesh.surface_get_material(surface))
	_mirror_images[mesh] = image
	return image
