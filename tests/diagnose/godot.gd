# Draws each setup of job.json with Godot's own camera, and saves its depth and its picture.
extends SceneTree

const CULL := {"back": BaseMaterial3D.CULL_BACK, "front": BaseMaterial3D.CULL_FRONT}
var corners := FileAccess.get_file_as_bytes("res://meshes.bin")
var meshes := {}


func transform_of(m: Array) -> Transform3D:
	return Transform3D(
		Vector3(m[0], m[1], m[2]), Vector3(m[4], m[5], m[6]), Vector3(m[8], m[9], m[10]), Vector3(m[12], m[13], m[14])
	)


func mesh_of(span: Array) -> Mesh:
	if span[0] not in meshes:
		var points := corners.slice(span[0], span[0] + span[1]).to_vector3_array()
		# Godot's front faces are clockwise.
		points.reverse()
		var tool := SurfaceTool.new()
		tool.begin(Mesh.PRIMITIVE_TRIANGLES)
		tool.set_smooth_group(-1)
		for point in points:
			tool.add_vertex(point)
		tool.generate_normals()
		meshes[span[0]] = tool.commit()
	return meshes[span[0]]


func camera_of(setup: Dictionary) -> Camera3D:
	var camera := Camera3D.new()
	camera.transform = transform_of(setup.pose)
	var shift := Vector2(setup.shift[0] * setup.aspect, setup.shift[1])
	if setup.fov_y == null:
		camera.set_orthogonal(2 * setup.half_height, setup.near, setup.far)
	elif shift:
		var half: float = setup.near * tan(setup.fov_y / 2)
		camera.set_frustum(2 * half, shift * half, setup.near, setup.far)
	else:
		# Godot refuses an angle under one degree, and keeps its 75.
		camera.fov = rad_to_deg(setup.fov_y)
		camera.near = setup.near
		camera.far = setup.far
	camera.environment = Environment.new()
	camera.environment.background_mode = Environment.BG_COLOR
	camera.environment.background_color = Color(0.45, 0.6, 0.8)
	return camera


func _initialize() -> void:
	var job: Array = JSON.parse_string(FileAccess.get_file_as_string("res://job.json"))
	for index in job.size():
		var setup: Dictionary = job[index]
		var viewport := SubViewport.new()
		viewport.size = Vector2i(setup.size[0], setup.size[1])
		viewport.own_world_3d = true
		viewport.render_target_update_mode = SubViewport.UPDATE_ALWAYS
		viewport.msaa_3d = Viewport.MSAA_4X if setup.samples else Viewport.MSAA_DISABLED
		for item in setup.items:
			var material := StandardMaterial3D.new()
			material.albedo_color = Color(item.tint[0], item.tint[1], item.tint[2])
			material.cull_mode = CULL.get(setup.cull, BaseMaterial3D.CULL_DISABLED)
			material.no_depth_test = not setup.depth_enabled
			if not item.depth_write:
				material.transparency = BaseMaterial3D.TRANSPARENCY_ALPHA
			var instance := MeshInstance3D.new()
			instance.mesh = mesh_of(item.mesh)
			instance.material_override = material
			instance.transform = transform_of(item.model)
			viewport.add_child(instance)
		var sun := DirectionalLight3D.new()
		sun.rotation = Vector3(-1, 0.5, 0)
		viewport.add_child(sun)
		var dump = load("res://depth_dump.gd").new()
		dump.path = "res://" + str(index) + "_%dx%d.bin"
		dump.access_resolved_depth = setup.samples > 0
		var camera := camera_of(setup)
		camera.compositor = Compositor.new()
		camera.compositor.compositor_effects = [dump]
		viewport.add_child(camera)
		root.add_child(viewport)
		while dump.enabled:
			await RenderingServer.frame_post_draw
		viewport.get_texture().get_image().save_png("res://%d.png" % index)
		viewport.queue_free()
	quit()
