## Lights a player's shot roughly as Blender does. A shot without lights gets this sun and a plain sky.
extends DirectionalLight3D

const TONE_MAPPING := {
	"AgX": Environment.TONE_MAPPER_AGX,
	"Filmic": Environment.TONE_MAPPER_AGX,
}
## Stands in for the light that bounces round a scene in Blender, so that no side is pure black.
const BOUNCE := 0.03
const SHADOWS := 3

@onready var _player: Camera3D = $"../Camera"
@onready var _plain_sky := _player.environment


func _ready() -> void:
	_player.shot_loaded.connect(_apply_look)
	_apply_look()


func _apply_look() -> void:
	var look: Dictionary = _player.look
	var world: Array = look.world_color if look.get("world_color") else [0.35, 0.38, 0.42]
	var lights: Array = _player.objects.lights.duplicate() if look else []
	visible = not look or (not lights and world.max() <= 0.2)
	if visible:
		_player.environment = _plain_sky
		return
	var sky := Environment.new()
	sky.background_mode = Environment.BG_COLOR
	sky.background_color = Color(world[0], world[1], world[2]).linear_to_srgb()
	sky.ambient_light_source = Environment.AMBIENT_SOURCE_COLOR
	sky.ambient_light_color = Color(world[0] + BOUNCE, world[1] + BOUNCE, world[2] + BOUNCE).linear_to_srgb()
	sky.tonemap_mode = TONE_MAPPING.get(look.view_transform, Environment.TONE_MAPPER_LINEAR)
	sky.tonemap_exposure = 2.0 ** look.exposure
	_player.environment = sky
	lights.sort_custom(func(a: Light3D, b: Light3D) -> bool: return _importance(a) > _importance(b))
	for light: Light3D in lights.slice(0, SHADOWS):
		light.shadow_enabled = true


static func _importance(light: Light3D) -> float:
	return INF if light is DirectionalLight3D else light.light_energy
