// Plays a Clipspace export in three.js, with WebGLRenderer or WebGPURenderer.
//
//   const player = new Player(await new GLTFLoader().loadAsync("shot.glb"));
//   scene.add(player);
//   player.seek(seconds);
//   renderer.render(scene, player.camera);
//
// For a JSON export, use `new Player(json, gltf)` with the GLB that --meshes wrote, or
// `new Player(json)` for the camera alone. The export may be for any target.
import * as THREE from "three";
import { Batches } from "./batches.js";
import { GltfObjects } from "./gltf_objects.js";

const { clamp, lerp, radToDeg } = THREE.MathUtils;
const GLTF_FROM_BLENDER = new THREE.Matrix4(1, 0, 0, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1);

export class Player extends THREE.Group {
  /** The camera to render with. It is another object while the shot is orthographic. */
  camera;
  /** The canvas's width over its height. Null stands for Blender's own. */
  aspect = null;
  /** Whether to blend between frames. */
  smooth = true;
  /** The material of a JSON export's objects. Blender draws both sides of a face. */
  material = new THREE.MeshStandardMaterial({ side: THREE.DoubleSide });
  pointsMaterial = new THREE.PointsMaterial({ size: 3, sizeAttenuation: false });
  /** Resolves once animated lights play too. All else is ready at once. */
  ready = Promise.resolve();

  #perspective = new THREE.PerspectiveCamera();
  #orthographic = new THREE.OrthographicCamera();
  #batches = new Batches();
  #gltfObjects = null;
  #sources = new Map();
  #nodes = new Map();
  #read; #fromWorld; #toEye; #toMesh;

  /** Of several cameras or eyes in a frame it plays the first, unless `filter` chooses views. */
  constructor(shot, meshes = null, filter = () => true) {
    super();
    const isGltf = Boolean(shot?.parser);
    const json = isGltf ? shot.userData.clipspace : shot;
    if (isGltf && !json) {
      throw new Error("This GLB is not a Clipspace shot. Write one with: clipspace export scene.blend -o shot.glb --all --frames scene");
    }
    if (!json?.convention) throw new Error("This JSON is not a Clipspace export.");
    const views = (json.views ?? [json.view]).filter((view) => view && filter(view));
    if (!views.length || !views[0].intrinsics) {
      throw new Error("The JSON has no view to play. Export it with Clipspace 1.1 or newer.");
    }
    this.views = views.filter((view, i) => view.frame !== views[i - 1]?.frame);
    [this.start, this.end] = [this.views[0].time, this.views.at(-1).time];
    meshes?.scene.traverse((node) => node.geometry && this.#sources.set(node.name, node));
    for (const view of this.views) {
      if (!view.rotation_xyzw) {
        throw new Error(`${view.camera} is mirrored or sheared at frame ${view.frame}, which a three.js camera cannot be. Give it and its parents a uniform, positive scale.`);
      }
      const lost = meshes && view.objects?.find(({ mesh }) => mesh && !this.#sources.has(mesh));
      if (lost) throw new Error(`The GLB lacks the mesh of ${lost.name}. Write both files in one export, with --meshes.`);
    }

    const { layout, unit_scale: unit, view_forward, view_up, world_from_blender, mesh_from_blender } = json.convention;
    this.#read = (numbers) => layout === "row-major" ? new THREE.Matrix4(...numbers) : new THREE.Matrix4().fromArray(numbers);
    // three.js has glTF's axes, and so has the GLB. Lengths stay in the export's unit.
    this.#fromWorld = this.#read(world_from_blender).invert().premultiply(GLTF_FROM_BLENDER).scale(new THREE.Vector3(unit, unit, unit));
    this.#toMesh = this.#read(mesh_from_blender).multiply(GLTF_FROM_BLENDER.clone().invert());
    this.#toEye = new THREE.Matrix4().makeScale(1, view_up === "-y" ? -1 : 1, view_forward === "-z" ? 1 : -1);
    this.add(this.#perspective, this.#orthographic, this.#batches);
    this.#placeCamera(this.views[0], this.views[0], 0);
    if (isGltf) {
      this.#gltfObjects = new GltfObjects(shot, unit);
      this.ready = this.#gltfObjects.ready;
      this.add(shot.scene);
    }
  }

  /** Show the shot at a time of Blender's timeline, from `start` to `end` seconds. */
  seek(seconds) {
    // A time that is a rounding error short of a cut belongs after it.
    const index = Math.max(this.views.findLastIndex((view) => view.time <= seconds + 1e-6), 0);
    const [a, b = a] = this.views.slice(index, index + 2);
    const t = this.smooth && a !== b ? clamp((seconds - a.time) / (b.time - a.time), 0, 1) : 0;
    const cut = a.camera !== b.camera || a.orthographic !== b.orthographic;
    this.view = a;
    this.#placeCamera(a, b, cut ? 0 : t);
    if (this.#gltfObjects) this.#gltfObjects.seek(lerp(a.time, b.time, t));
    else this.#placeObjects(a, b, t);
    this.updateWorldMatrix(true, false);
    this.updateMatrixWorld(true);
    this.#batches.update(this.#gltfObjects?.rigidMeshes ?? [...this.#nodes.values()].filter((node) => node.isMesh));
  }

  /** Free the GPU memory of the shot's geometries, materials, textures and shadow maps. */
  dispose() {
    this.traverse((node) => {
      const textures = Object.values(node.material ?? {}).filter((value) => value?.isTexture);
      for (const resource of [node.geometry, node.material, node.skeleton, ...textures]) resource?.dispose();
      if (node.isLight || node.isInstancedMesh) node.dispose();
    });
    for (const { geometry } of this.#sources.values()) geometry.dispose();
  }

  // Through the camera's own properties, because renderers rebuild its projection matrix from them.
  #placeCamera(a, b, t) {
    const camera = (this.camera = a.orthographic ? this.#orthographic : this.#perspective);
    const pose = (view) => this.#read(view.view).invert().premultiply(this.#fromWorld).multiply(this.#toEye);
    blend(pose(a), pose(b), t).decompose(camera.position, camera.quaternion, new THREE.Vector3());
    [camera.near, camera.far] = [lerp(a.near, b.near, t), lerp(a.far, b.far, t)];

    // The picture's size and the shift of its centre: at distance 1, or in an orthographic view anywhere.
    const [fx, fy, cx, cy] = ["fx", "fy", "cx", "cy"].map((key) => lerp(a.intrinsics[key], b.intrinsics[key], t));
    const height = a.height / fy;
    const width = this.aspect ? height * this.aspect : a.width / fx;
    if (a.orthographic) {
      Object.assign(camera, { left: -width / 2, right: width / 2, top: height / 2, bottom: -height / 2 });
    } else {
      camera.fov = radToDeg(2 * Math.atan(height / 2));
    }
    camera.setViewOffset(width, height, (a.width / 2 - cx) / fx, (a.height / 2 - cy) / fy, width, height);
  }

  #placeObjects(a, b, t) {
    const [now, next] = [a, b].map((view) => new Map(
      (view.objects ?? []).filter(({ mesh }) => this.#sources.has(mesh)).map((entry) => [this.#identity(entry), entry])));
    const model = (entry) => this.#read(entry.model).premultiply(this.#fromWorld).multiply(this.#toMesh);
    for (const [key, node] of this.#nodes) {
      if (!now.has(key)) {
        this.remove(node);
        this.#nodes.delete(key);
      }
    }
    for (const [key, entry] of now) {
      const { geometry, isPoints } = this.#sources.get(entry.mesh);
      let node = this.#nodes.get(key);
      if (!node) {
        node = isPoints ? new THREE.Points(geometry, this.pointsMaterial) : new THREE.Mesh(geometry, this.material);
        Object.assign(node, { name: entry.name, matrixAutoUpdate: false, castShadow: true, receiveShadow: true });
        this.#nodes.set(key, node);
        this.add(node);
      }
      Object.assign(node, { geometry, userData: entry });
      node.matrix.copy(blend(model(entry), model(next.get(key) ?? entry), t));
    }
  }

  #identity({ name, library, instancer, instancer_library, id, mesh }) {
    return [name, library, instancer, instancer_library, id, this.#sources.get(mesh).type].join("\0");
  }
}

/** Rotations are blended as quaternions and the rest number by number, which keeps shear. */
function blend(a, b, t) {
  if (t === 0 || a.equals(b)) return a;
  const [from, to] = [a, b].map((matrix) => {
    const turn = new THREE.Quaternion();
    if (matrix.determinant()) matrix.decompose(new THREE.Vector3(), turn, new THREE.Vector3());
    const rest = new THREE.Matrix4().makeRotationFromQuaternion(turn.normalize()).transpose().multiply(matrix);
    return { turn, rest: rest.elements, position: new THREE.Vector3().setFromMatrixPosition(matrix) };
  });
  const rest = new THREE.Matrix4().fromArray(from.rest.map((value, i) => lerp(value, to.rest[i], t)));
  return new THREE.Matrix4().makeRotationFromQuaternion(from.turn.slerp(to.turn, t))
    .multiply(rest).setPosition(from.position.lerp(to.position, t));
}
