## Does what job.json asks with the Godot examples, and writes result.json and numbered pictures.
extends SceneTree

# Red everywhere, and green as far as the normal that lights use is the face's own.
const FLATNESS := """
shader_type spatial;
render_mode unshaded, cull_disabled;

void fragment() {
	vec3 face = normalize(cross(dFdx(VERTEX), dFdy(VERTEX)));
	ALBEDO = vec3(1.0, dot(NORMAL, face * sign(dot(face, VIEW))), 0.0);
}
"""

var job: Dictionary = JSON.parse_string(FileAccess.get_file_as_string("res://job.json"))
var taken := 0


func _initialize() -> void:
	var scene: Node = load(job.scene).instantiate()
	var result: Dictionary = await call(job.name, scene, scene.get_node("Camera"))
	FileAccess.open("res://result.json", FileAccess.WRITE).store_string(JSON.stringify(result))
	quit()


func take() -> void:
	await process_frame
	await RenderingServer.frame_post_draw
	root.get_texture().get_image().save_png("res://%d.png" % taken)
	taken += 1


func unlit(color: Color) -> Material:
	var material := StandardMaterial3D.new()
	material.shading_mode = BaseMaterial3D.SHADING_MODE_UNSHADED
	material.albedo_color = color
	material.cull_mode = BaseMaterial3D.CULL_DISABLED
	return material


## The scene untouched, twice and some frames apart.
func watch(scene: Node, camera: Camera3D) -> Dictionary:
	root.add_child(scene)
	await take()
	var before: float = camera.time
	for frame in int(job.get("frames", 4)) - 1:
		await process_frame
	await take()
	return {times = [before, camera.time]}


func player(scene: Node, camera: Camera3D) -> Dictionary:
	camera.playing = false
	camera.material = ShaderMaterial.new()
	camera.material.shader = Shader.new()
	camera.material.shader.code = FLATNESS
	root.add_child(scene)
	await process_frame
	var rays := []
	for index in job.times.size():
		camera.seek(job.times[index])
		await take()
		rays.append(job.pixels[index].map(func(xy: Array) -> Array:
			var from := camera.project_ray_origin(Vector2(xy[0], xy[1]))
			var along: Vector3 = camera.ray_normal(Vector2(xy[0], xy[1]))
			return [[from.x, from.y, from.z], [along.x, along.y, along.z]]))
	return {rays = rays}


## A shot's GLB at some times, with the draw calls and the sun's energy at each.
func gltf(scene: Node, camera: Camera3D) -> Dictionary:
	camera.playing = false
	root.add_child(scene)
	await process_frame
	var calls := []
	var energies := []
	for time: float in job.times:
		camera.seek(time)
		await take()
		calls.append(root.get_render_info(Viewport.RENDER_INFO_TYPE_VISIBLE, Viewport.RENDER_INFO_DRAW_CALLS_IN_FRAME))
		energies.append(camera.objects.lights.map(func(light: Light3D) -> float: return light.light_energy))
	return {calls = calls, energies = energies}


## The last frame before and after next.glb has replaced shot.glb.
func reload(scene: Node, camera: Camera3D) -> Dictionary:
	root.add_child(scene)
	await process_frame
	var before: int = camera.views[-1].frame
	DirAccess.rename_absolute("res://next.glb", "res://shot.glb")
	await camera.shot_loaded
	await take()
	return {last_frames = [before, camera.views[-1].frame], nodes = scene.get_child_count()}


## The lines of docs/targets.md, on a camera of their own.
func snippet(scene: Node, camera: Camera3D) -> Dictionary:
	camera.playing = false
	camera.material = unlit(Color.WHITE)
	var other := Camera3D.new()
	scene.add_child(other)
	other.environment = camera.environment
	root.add_child(scene)
	await process_frame
	other.make_current()
	for view: Dictionary in camera.views:
		camera.seek(view.time)
		load("res://from_docs.gd").look_through(other, view)
		await take()
	return {}


## The matrices of docs/picture-differs.md, as print() shows them and as a scene file has them.
func matrices(scene: Node, camera: Camera3D) -> Dictionary:
	camera.playing = false
	root.add_child(scene)
	await process_frame
	var view := camera.get_camera_transform().affine_inverse()
	return {views = [str(view), var_to_str(view)], projection = str(camera.get_camera_projection())}


func background(scene: Node, camera: Camera3D) -> Dictionary:
	camera.shot_path = job.path
	scene.get_node("Pivot").hide()
	var live := MeshInstance3D.new()
	live.mesh = QuadMesh.new()
	live.mesh.size = Vector2(50, 50)
	live.material_override = unlit(Color.MAGENTA)
	live.position.z = -job.sheet
	camera.add_child(live)
	root.add_child(scene)
	await take()
	return {}
