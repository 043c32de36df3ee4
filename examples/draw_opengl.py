"""Draw a GLB with nothing but the MVP matrices of a Clipspace export.

    pip install moderngl pillow trimesh
    clipspace export scene.blend -o scene.json --meshes scene.glb --all
    python draw_opengl.py scene.json scene.glb picture.png

A GLB from Blender's own exporter, with its default settings, does too if there are no instances.
"""

import json
import sys

import moderngl
import numpy as np
import trimesh
from PIL import Image

VERTEX = """#version 330
uniform mat4 mvp;
in vec3 position;
out vec3 local;
void main() { local = position; gl_Position = mvp * vec4(position, 1.0); }
"""
FRAGMENT = """#version 330
in vec3 local;
out vec4 color;
void main() {
    vec3 normal = normalize(cross(dFdx(local), dFdy(local)));
    // Blender draws the backs of faces too. Here they are darker.
    color = vec4((normal * 0.5 + 0.5) * (gl_FrontFacing ? 1.0 : 0.4), 1.0);
}
"""


def load_meshes(path):
    """Each node's triangles (n, 3, 3) by name, without the node's own transform."""
    # Blender writes a primitive for each material, which trimesh would load under other names.
    scene = trimesh.load_scene(path, process=False, merge_primitives=True)
    shapes = {node: scene.geometry[scene.graph[node][1]] for node in scene.graph.nodes_geometry}
    return {node: mesh.triangles for node, mesh in shapes.items() if hasattr(mesh, "triangles")}


def draw(gl, document, meshes):
    """Draw the first view, and give its colour and depth textures."""
    view, convention = document["views"][0], document["convention"]
    size = view["width"], view["height"]
    color, depth = gl.texture(size, 4), gl.depth_texture(size)
    target = gl.framebuffer(color, depth)
    target.use()
    reversed_z = convention["ndc_near"] > convention["ndc_far"]
    target.clear(depth=0.0 if reversed_z else 1.0)
    gl.depth_func = ">" if reversed_z else "<"
    gl.enable(moderngl.DEPTH_TEST)
    program = gl.program(VERTEX, FRAGMENT)
    for entry in view["objects"]:
        triangles = meshes.get(entry.get("mesh"), meshes.get(entry["name"]))
        if triangles is not None:
            # The 16 numbers are already in OpenGL's order.
            program["mvp"].value = entry["mvp"]
            gl.front_face = "cw" if entry["winding_flipped"] else convention["winding"]
            vertices = gl.buffer(np.asarray(triangles, "f4").tobytes())
            gl.vertex_array(program, vertices, "position").render()
        elif entry.get("mesh"):
            print(f"The GLB has no triangles for {entry['name']!r}.", file=sys.stderr)
    return color, depth


def create_context():
    return moderngl.create_standalone_context(
        **{"backend": "egl"} if sys.platform == "linux" else {}
    )


if __name__ == "__main__":
    json_path, glb_path, png_path = sys.argv[1:]
    with open(json_path, encoding="utf-8") as file:
        color, _ = draw(create_context(), json.load(file), load_meshes(glb_path))
    # OpenGL's first row is the bottom one.
    Image.frombytes("RGBA", color.size, color.read()).transpose(Image.FLIP_TOP_BOTTOM).save(
        png_path
    )
