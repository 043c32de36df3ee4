import * as THREE from "three";

// glTF has lights in candela and lux. Dividing by this gives them the brightness that they have in Blender.
const LUMENS_PER_WATT = 683;
const LIGHT_POINTER = /^\/extensions\/KHR_lights_punctual\/lights\/(\d+)\/(intensity|color)$/;

/** The objects and lights of a GLB that `clipspace export -o shot.glb` wrote, posed by time. */
export class GltfObjects {
  /** The meshes without a skin or morph targets, which can be drawn as instances. */
  rigidMeshes = [];
  /** Resolves once the lights' animation is playing. */
  ready;

  #mixer; #firstTime;
  #actions = [];
  #skinnedMeshes = [];

  /** `unit` is the length of a Blender unit in the scene. */
  constructor(gltf, unit) {
    gltf.scene.scale.setScalar(unit);
    // glTF has no negative times, so such a shot was moved to start at 0.
    this.#firstTime = Math.min(gltf.userData.clipspace.views[0].time, 0);
    this.#mixer = new THREE.AnimationMixer(gltf.scene);
    for (const clip of gltf.animations) this.#play(clip);
    gltf.scene.traverse((node) => {
      if (node.isLight) node.intensity *= brightness(node, unit);
      if (!node.isMesh) return;
      Object.assign(node, { castShadow: true, receiveShadow: true });
      if (node.isSkinnedMesh) this.#skinnedMeshes.push(Object.assign(node, { frustumCulled: false }));
      else if (!node.morphTargetInfluences) this.rigidMeshes.push(node);
    });
    this.ready = this.#playLights(gltf.parser, unit);
  }

  /** Pose everything for a time of Blender's timeline. */
  seek(seconds) {
    for (const action of this.#actions) action.time = seconds - this.#firstTime;
    this.#mixer.update(0);
    // three.js computes these once, so raycasts would miss a character that has moved since.
    for (const mesh of this.#skinnedMeshes) Object.assign(mesh, { boundingSphere: EVERYWHERE, boundingBox: null });
  }

  #play(clip, root) {
    this.#actions.push(this.#mixer.clipAction(clip, root).play());
  }

  // GLTFLoader skips the channels of KHR_animation_pointer.
  async #playLights(parser, unit) {
    const { nodes, animations: [{ channels, samplers }] = [{ channels: [] }] } = parser.json;
    for (const { target, sampler } of channels) {
      const [, number, property] = LIGHT_POINTER.exec(target.extensions?.KHR_animation_pointer?.pointer) ?? [];
      if (!property) continue;
      const light = await parser.getDependency("node", nodes.findIndex((node) => node.extensions?.KHR_lights_punctual?.light === Number(number)));
      const [times, values] = await Promise.all(["input", "output"].map((end) => parser.getDependency("accessor", samplers[sampler][end])));
      const track = property === "color"
        ? new THREE.ColorKeyframeTrack(".color", times.array, values.array)
        : new THREE.NumberKeyframeTrack(".intensity", times.array, values.array.map((value) => value * brightness(light, unit)));
      this.#play(new THREE.AnimationClip(property, -1, [track]), light);
    }
  }
}

const EVERYWHERE = new THREE.Sphere(new THREE.Vector3(), Infinity);

/** The factor from a glTF light's intensity to three.js's. Point and spot lights fall off with the square of distance. */
function brightness(light, unit) {
  return (light.isDirectionalLight ? 1 : unit ** 2) / LUMENS_PER_WATT;
}
