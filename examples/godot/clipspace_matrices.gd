## Reads an export's matrices as transforms in Godot's axes, whatever target it was written for.
##
## Lengths stay in the export's unit.
extends RefCounted

const GLTF_FROM_BLENDER := Transform3D(Vector3.RIGHT, Vector3.FORWARD, Vector3.UP, Vector3.ZERO)

var _row_major: bool
var _from_world: Transform3D
var _to_mesh: Transform3D
var _to_eye: Transform3D


func _init(convention: Dictionary) -> void:
	_row_major = convention.layout == "row-major"
	var unit := Transform3D.IDENTITY.scaled(Vector3.ONE * convention.unit_scale)
	_from_world = unit * GLTF_FROM_BLENDER * _read(convention.world_from_blender).affine_inverse()
	_to_mesh = _read(convention.mesh_from_blender) * GLTF_FROM_BLENDER.inverse()
	var up := -1 if convention.view_up == "-y" else 1
	_to_eye = Transform3D.IDENTITY.scaled(Vector3(1, up, 1 if convention.view_forward == "-z" else -1))


func camera_pose(view: Dictionary) -> Transform3D:
	return _from_world * _read(view.view).affine_inverse() * _to_eye


## The transform of an object's entry, for its mesh from the GLB.
func model(entry: Dictionary) -> Transform3D:
	return _from_world * _read(entry.model) * _to_mesh


func _read(m: Array) -> Transform3D:
	if _row_major:
		return Transform3D(Vector3(m[0], m[4], m[8]), Vector3(m[1], m[5], m[9]),
				Vector3(m[2], m[6], m[10]), Vector3(m[3], m[7], m[11]))
	return Transform3D(Vector3(m[0], m[1], m[2]), Vector3(m[4], m[5], m[6]),
			Vector3(m[8], m[9], m[10]), Vector3(m[12], m[13], m[14]))


## Rotations are blended as quaternions and the rest axis by axis, which keeps shear.
static func blend(a: Transform3D, b: Transform3D, t: float) -> Transform3D:
	if t == 0 or a == b:
		return a
	var from := _rotation(a.basis)
	var to := _rotation(b.basis)
	var first := Basis(from.inverse()) * a.basis
	var last := Basis(to.inverse()) * b.basis
	var rest := Basis(first.x.lerp(last.x, t), first.y.lerp(last.y, t), first.z.lerp(last.z, t))
	return Transform3D(Basis(from.slerp(to, t).normalized()) * rest, a.origin.lerp(b.origin, t))


static func _rotation(axes: Basis) -> Quaternion:
	var unscaled := Basis(axes.x.normalized(), axes.y.normalized(), axes.z.normalized())
	return unscaled.get_rotation_quaternion() if absf(unscaled.determinant()) > 0.01 else Quaternion()
