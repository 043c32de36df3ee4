## The objects of a JSON export, with the meshes that --meshes wrote.
extends Node3D

const Batches := preload("clipspace_batches.gd")
const Matrices := preload("clipspace_matrices.gd")
const IDENTITY := ["name", "library", "instancer", "instancer_library", "id"]

var _meshes := {}
var _nodes := {}
var _material: Material
var _matrices: Matrices
var _batches := Batches.new()


## `meshes` is the GLB's scene, which is freed here.
func _init(meshes: Node, material: Material, matrices: Matrices) -> void:
	for node in meshes.find_children("*", "MeshInstance3D", true, false):
		_meshes[str(node.name)] = node.mesh
	meshes.free()
	_material = material
	_matrices = matrices
	add_child(_batches)


## Index the entries of each view that have a mesh. Returns the name of one whose mesh is missing, or "".
func index_entries(views: Array[Dictionary]) -> String:
	for view in views:
		view.drawn = {}
		for entry: Dictionary in view.get("objects", []):
			if entry.mesh == null:
				continue
			if entry.mesh not in _meshes:
				return entry.name
			view.drawn[IDENTITY.map(func(key: String) -> Variant: return entry.get(key))] = entry
	return ""


## Place the objects the fraction `t` of the way from one view to the next.
func blend_views(view: Dictionary, next_view: Dictionary, t: float) -> void:
	for key in _nodes.keys():
		if key not in view.drawn:
			_nodes[key].free()
			_nodes.erase(key)
	for key in view.drawn:
		var entry: Dictionary = view.drawn[key]
		if key not in _nodes:
			_nodes[key] = MeshInstance3D.new()
			_nodes[key].name = entry.name
			_nodes[key].material_override = _material
			add_child(_nodes[key])
		var next_entry: Dictionary = next_view.drawn.get(key, entry)
		_nodes[key].mesh = _meshes[entry.mesh]
		_nodes[key].transform = Matrices.blend(_matrices.model(entry), _matrices.model(next_entry), t)
	_batches.update(_nodes.values())
