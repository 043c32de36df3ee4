## The objects and lights of a GLB that `clipspace export -o shot.glb` wrote, posed by time.
extends Node3D

const Batches := preload("clipspace_batches.gd")
## glTF has lights in candela and lux. This gives them the brightness that they have in Blender.
const ENERGY_PER_INTENSITY := 1 / (683 * PI)
## How long before a frame an object starts to appear or vanish, in frames.
const JUMP_FRAMES := 0.01

var lights: Array[Node] = []
var _player: AnimationPlayer
var _first_time: float
var _moving: Array[Node] = []
var _still: Array[Node] = []
var _moving_batches := Batches.new()


## `json` is the file's extras.clipspace.
func _init(gltf: GLTFDocument, state: GLTFState, json: Dictionary) -> void:
	# Godot resamples an animation. At the shot's own rate, every frame stays exact.
	var scene := gltf.generate_scene(state, json.fps, false, false)
	var unit: float = json.convention.unit_scale
	scene.scale *= unit
	add_child(scene)
	add_child(_moving_batches)
	# glTF has no negative times, so such a shot was moved to start at 0.
	_first_time = minf(json.views[0].time, 0)
	lights = scene.find_children("*", "Light3D", true, false)
	for light: Light3D in lights:
		light.light_energy *= _brightness(light, unit)
		light.set_param(Light3D.PARAM_ATTENUATION, 2)
	var animated := {}
	for player: AnimationPlayer in scene.find_children("*", "AnimationPlayer", false, false):
		_player = player
		_player.callback_mode_process = AnimationMixer.ANIMATION_CALLBACK_MODE_PROCESS_MANUAL
		_player.assigned_animation = _player.get_animation_list()[0]
		var animation := _player.get_animation(_player.assigned_animation)
		for track in animation.get_track_count():
			var path := animation.track_get_path(track)
			var node := scene.get_node(path)
			animated[node] = true
			if path.get_concatenated_subnames() == "light_energy":
				_multiply_keys(animation, track, _brightness(node, unit))
			elif animation.track_get_type(track) == Animation.TYPE_SCALE_3D:
				_restore_jumps(animation, track, json.fps)
	for node: MeshInstance3D in scene.find_children("*", "MeshInstance3D", true, false):
		if not node.skin and not node.get_blend_shape_count():
			(_moving if _is_animated(node, animated) else _still).append(node)


func _ready() -> void:
	var still_batches := Batches.new()
	add_child(still_batches)
	still_batches.update(_still)


## Pose everything for a time of Blender's timeline.
func seek(seconds: float) -> void:
	if _player:
		_player.seek(seconds - _first_time, true)
	_moving_batches.update(_moving)


static func _is_animated(node: Node, animated: Dictionary) -> bool:
	return node != null and (node in animated or _is_animated(node.get_parent(), animated))


## Point and spot lights fall off with the square of distance, so they depend on the unit.
static func _brightness(light: Light3D, unit: float) -> float:
	return ENERGY_PER_INTENSITY * (1.0 if light is DirectionalLight3D else unit * unit)


static func _multiply_keys(animation: Animation, track: int, factor: float) -> void:
	for key in animation.track_get_key_count(track):
		animation.track_set_key_value(track, key, animation.track_get_key_value(track, key) * factor)


## Resampling drops the keys that make an object appear at once, and it would grow instead.
static func _restore_jumps(animation: Animation, track: int, fps: float) -> void:
	for key in range(animation.track_get_key_count(track) - 1, 0, -1):
		var before: Vector3 = animation.track_get_key_value(track, key - 1)
		var after: Vector3 = animation.track_get_key_value(track, key)
		if (before == Vector3.ZERO) != (after == Vector3.ZERO):
			var time := animation.track_get_key_time(track, key) - JUMP_FRAMES / fps
			animation.scale_track_insert_key(track, time, before)
