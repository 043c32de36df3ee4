## Draws job.json's triangles, and saves the floats that decode.gdshader computes from the depth.
extends SceneTree


func _initialize() -> void:
	var job: Dictionary = JSON.parse_string(FileAccess.get_file_as_string("res://job.json"))
	var viewport := SubViewport.new()
	viewport.size = Vector2i(job.views[0].width, job.views[0].height)
	viewport.render_target_update_mode = SubViewport.UPDATE_ALWAYS
	root.add_child(viewport)
	viewport.add_child(make_mesh(job.corners))
	var camera := Camera3D.new()
	viewport.add_child(camera)
	var material := ShaderMaterial.new()
	var quad := MeshInstance3D.new()
	quad.mesh = QuadMesh.new()
	quad.mesh.size = Vector2(2, 2)
	quad.extra_cull_margin = 1000
	quad.material_override = material
	viewport.add_child(quad)
	await process_frame
	for index in job.views.size():
		var view: Dictionary = job.views[index]
		load("res://from_docs.gd").look_through(camera, view)
		material.shader = load("res://decode%d.gdshader" % index)
		material.set_shader_parameter("clip_range", Vector2(view.near, view.far))
		for part in job.parts:
			material.set_shader_parameter("part", part)
			await process_frame
			await RenderingServer.frame_post_draw
			viewport.get_texture().get_image().save_png("res://%d-%d.png" % [index, part])
	quit()


func make_mesh(corners: Array) -> MeshInstance3D:
	var tool := SurfaceTool.new()
	tool.begin(Mesh.PRIMITIVE_TRIANGLES)
	for corner: Array in corners:
		tool.add_vertex(Vector3(corner[0], corner[1], corner[2]))
	var material := StandardMaterial3D.new()
	material.shading_mode = BaseMaterial3D.SHADING_MODE_UNSHADED
	material.cull_mode = BaseMaterial3D.CULL_DISABLED
	var instance := MeshInstance3D.new()
	instance.mesh = tool.commit()
	instance.material_override = material
	return instance
