## Plays a Clipspace export on this Camera3D, and its objects in a node beside it.
##
##     clipspace export scene.blend -o shot.glb --all --frames scene
##
## Of several cameras or eyes in a frame it plays the first. It needs Godot 4.4 or newer, and the
## scripts that it preloads.
extends Camera3D

## The shot was loaded, for the first time or because its file changed.
signal shot_loaded

const GltfObjects := preload("clipspace_gltf_objects.gd")
const JsonObjects := preload("clipspace_json_objects.gd")
const Matrices := preload("clipspace_matrices.gd")
const COMMAND := "clipspace export scene.blend -o shot.glb --all --frames scene"

## A shot's GLB, or a JSON export. A GLB that --meshes wrote stands for the JSON of the same name.
@export_file("*.glb", "*.json") var shot_path := "res://shot.glb"
## The meshes of a JSON export. Leave it empty to play its camera alone.
@export_file("*.glb") var meshes_path := "res://shot.glb"
## The material of a JSON export's objects. Without one they are grey on both sides.
@export var material: Material
@export var playing := true
## Whether to blend between frames.
@export var smooth := true
## Whether to letterbox the window to the shot's shape. If not, the picture has Blender's height
## and is as wide as the viewport.
@export var letterbox := true
## Whether to load the shot again when its file changes, as it does with Export on Save.
@export var reload := true

## Seconds on Blender's timeline.
var time := -INF
var views: Array[Dictionary] = []
## The parent of the shot's objects, or null if it is a camera alone.
var objects: Node3D
## The world's colour and the view transform. It is empty for a JSON export.
var look := {}
var _times := PackedFloat64Array()
var _matrices: Matrices
var _loaded_version := []


func _ready() -> void:
	if not material:
		material = StandardMaterial3D.new()
		material.albedo_color = Color.GRAY
		material.cull_mode = BaseMaterial3D.CULL_DISABLED
	_load_if_changed()
	var timer := Timer.new()
	timer.timeout.connect(func() -> void: if reload: _load_if_changed())
	add_child(timer)
	timer.start(0.5)


func _process(delta: float) -> void:
	if playing and views:
		seek(minf(time + delta, _times[-1]) if time < _times[-1] else _times[0])


## Show the shot at a time of Blender's timeline.
func seek(seconds: float) -> void:
	time = seconds
	# A time that is a rounding error short of a cut belongs after it.
	var index := maxi(_times.bsearch(seconds + 1e-6) - 1, 0)
	var a := views[index]
	var b := views[mini(index + 1, views.size() - 1)]
	var t := 0.0
	if smooth and b.time > a.time:
		t = clampf(inverse_lerp(a.time, b.time, seconds), 0, 1)
	var cut: bool = a.camera != b.camera or a.orthographic != b.orthographic
	_place_camera(a, b, 0.0 if cut else t)
	if not objects or not objects.is_inside_tree():
		return
	if objects is GltfObjects:
		objects.seek(lerpf(a.time, b.time, t))
	else:
		objects.blend_views(a, b, t)


## For picking, in place of project_ray_normal(), which leaves out lens shift.
func ray_normal(screen_point: Vector2) -> Vector3:
	var ray := project_local_ray_normal(screen_point)
	if projection == PROJECTION_FRUSTUM:
		var box := get_viewport().get_visible_rect().size
		var on_near := (screen_point - box / 2) * Vector2(size, -size) / box.y + frustum_offset
		ray = Vector3(on_near.x, on_near.y, -near)
	return (get_camera_transform().basis * ray).normalized()


func _load_if_changed() -> void:
	var version := []
	for path in [shot_path, shot_path.get_basename() + ".json", meshes_path]:
		var file := FileAccess.open(path, FileAccess.READ) if FileAccess.file_exists(path) else null
		version.append([FileAccess.get_modified_time(path), file.get_length()] if file else [])
	if version == _loaded_version:
		return
	_loaded_version = version
	# If the file cannot be played, the shot before it stays.
	var problem := _load()
	if problem:
		push_error("%s: %s" % [shot_path, problem])


## Returns what is wrong, or "".
func _load() -> String:
	if not FileAccess.file_exists(shot_path):
		return "The file is not there. Export it, or set Shot Path. In an exported game, set it to Keep File in the Import dock."
	if shot_path.get_extension().to_lower() != "glb":
		return _load_json(shot_path, meshes_path)
	var gltf := GLTFDocument.new()
	var state := GLTFState.new()
	if gltf.append_from_file(shot_path, state) != OK:
		return "This is not a whole glTF file. Export it again."
	var extras: Variant = state.json.get("extras")
	if not (extras is Dictionary and extras.has("clipspace")):
		if FileAccess.file_exists(shot_path.get_basename() + ".json"):
			return _load_json(shot_path.get_basename() + ".json", shot_path)
		return "This GLB is not a Clipspace shot. Write one with: " + COMMAND
	var json: Dictionary = extras.clipspace
	var problem := _check_views(json)
	if not problem:
		look = state.json.scenes[0].extras.clipspace
		_show(json, GltfObjects.new(gltf, state, json))
	return problem


func _load_json(json_path: String, glb_path: String) -> String:
	var json: Variant = JSON.parse_string(FileAccess.get_file_as_string(json_path))
	if not (json is Dictionary and json.has("fps") and json.has("convention")):
		return "This is not a JSON of Clipspace 1.1 or newer. Export it again."
	var problem := _check_views(json)
	if problem:
		return problem
	var new_objects: JsonObjects
	if glb_path:
		var meshes := _load_meshes(glb_path)
		if not meshes:
			return "Cannot read %s. Export with --meshes, or clear Meshes Path." % glb_path
		new_objects = JsonObjects.new(meshes, material, Matrices.new(json.convention))
		var lost := new_objects.index_entries(_played_views(json))
		if lost:
			new_objects.free()
			return "%s lacks the mesh of %s. Write both in one export." % [glb_path, lost]
	look = {}
	_show(json, new_objects)
	return ""


static func _load_meshes(path: String) -> Node:
	# The file itself is never out of date. An exported game has only what the editor made of it.
	if FileAccess.file_exists(path):
		var gltf := GLTFDocument.new()
		var state := GLTFState.new()
		return gltf.generate_scene(state) if gltf.append_from_file(path, state) == OK else null
	return load(path).instantiate() if ResourceLoader.exists(path) else null


## The first view of each frame.
static func _played_views(json: Dictionary) -> Array[Dictionary]:
	var played: Array[Dictionary] = []
	for view: Dictionary in json.get("views", [json.get("view")]):
		if not played or view.frame != played[-1].frame:
			played.append(view)
	return played


static func _check_views(json: Dictionary) -> String:
	for view in _played_views(json):
		if view.rotation_xyzw == null:
			return "%s is mirrored or sheared, which a Camera3D cannot be. Give it a uniform, positive scale." % view.camera
	return ""


func _show(json: Dictionary, new_objects: Node3D) -> void:
	if objects:
		objects.name = "Old Shot"
		objects.hide()
		objects.queue_free()
	objects = new_objects
	_matrices = Matrices.new(json.convention)
	views = _played_views(json)
	_times = PackedFloat64Array(views.map(func(view: Dictionary) -> float: return view.time))
	if objects:
		objects.name = "Shot"
		objects.ready.connect(func() -> void: seek(time))
		add_sibling.call_deferred(objects)
	if letterbox and get_viewport() is Window:
		_letterbox(get_window(), views[0])
	seek(clampf(time, _times[0], _times[-1]))
	shot_loaded.emit()


static func _letterbox(window: Window, view: Dictionary) -> void:
	# The shape that Blender shows, also where its pixels are not square.
	var width := roundi(view.width * view.intrinsics.fy / view.intrinsics.fx)
	window.content_scale_size = Vector2i(width, view.height)
	window.content_scale_aspect = Window.CONTENT_SCALE_ASPECT_KEEP
	window.content_scale_mode = Window.CONTENT_SCALE_MODE_CANVAS_ITEMS


func _place_camera(a: Dictionary, b: Dictionary, t: float) -> void:
	transform = Matrices.blend(_matrices.camera_pose(a), _matrices.camera_pose(b), t)
	var lens := {}
	for key in a.intrinsics:
		lens[key] = lerpf(a.intrinsics[key], b.intrinsics[key], t)
	var z_near := lerpf(a.near, b.near, t)
	var z_far := lerpf(a.far, b.far, t)
	# The picture's height and the shift of its centre: at distance 1, or in an orthographic view anywhere.
	var height: float = a.height / lens.fy
	var shift := Vector2((a.width / 2 - lens.cx) / lens.fx, (lens.cy - a.height / 2) / lens.fy)
	keep_aspect = KEEP_HEIGHT
	h_offset = shift.x if a.orthographic else 0.0
	v_offset = shift.y if a.orthographic else 0.0
	if a.orthographic:
		set_orthogonal(height, z_near, z_far)
	elif shift.is_zero_approx():
		set_perspective(rad_to_deg(2 * atan(height / 2)), z_near, z_far)
	else:
		set_frustum(height * z_near, shift * z_near, z_near, z_far)
