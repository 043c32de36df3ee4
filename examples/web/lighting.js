import * as THREE from "three";

const TONE_MAPPING = { AgX: THREE.AgXToneMapping, Filmic: THREE.AgXToneMapping, "Khronos PBR Neutral": THREE.NeutralToneMapping };
// Stands in for the light that bounces round a scene in Blender, so that no side is pure black.
const BOUNCE = 0.03;
// Each shadow takes a texture unit, and a point light's takes six more passes.
const SHADOWS = 3;

/** Lights a player's shot roughly as Blender does. A shot without lights gets a sun and a sky. */
export class Lighting extends THREE.Group {
  #player; #scene; #casters;

  /** `look` is `extras.clipspace` of the glTF scene, which a JSON export does not have. */
  constructor(player, look, scene, renderer) {
    super();
    [this.#player, this.#scene] = [player, scene];
    const lights = [];
    player.traverse((node) => node.isLight && lights.push(node));
    const world = look?.world_color ?? [0.35, 0.38, 0.42];
    if (look && (lights.length || Math.max(...world) > 0.2)) {
      scene.background = plainTexture(world);
      scene.environment = plainTexture(world.map((channel) => channel + BOUNCE), THREE.EquirectangularReflectionMapping);
      renderer.toneMapping = TONE_MAPPING[look.view_transform] ?? THREE.LinearToneMapping;
      renderer.toneMappingExposure = 2 ** look.exposure;
    } else {
      Object.assign(scene, { background: new THREE.Color(0x303338), environment: null });
      renderer.toneMapping = THREE.NoToneMapping;
      const sun = new THREE.DirectionalLight(0xffffff, 1.6);
      sun.position.set(1, 3, 2);
      this.add(sun, new THREE.HemisphereLight(0xbcd0ff, 0x403830, 0.9));
    }
    // Suns first, and then the brightest.
    lights.sort((a, b) => Boolean(b.isDirectionalLight) - Boolean(a.isDirectionalLight) || b.intensity - a.intensity);
    this.#casters = lights.slice(0, SHADOWS);
    for (const light of this.#casters) {
      light.castShadow = true;
      light.shadow.mapSize.setScalar(light.isDirectionalLight ? 2048 : 1024);
    }
    renderer.shadowMap.enabled = true;
  }

  /** Fit the shadow maps to the part of the scene that the camera is looking at. Call it after `seek`. */
  update() {
    const camera = this.#player.camera;
    const distance = this.#subjectDistance(camera);
    const subject = new THREE.Vector3(0, 0, -distance).applyMatrix4(camera.matrixWorld);
    for (const light of this.#casters) light.shadow.normalBias = distance / 300;
    for (const sun of this.#casters.filter((light) => light.isDirectionalLight)) {
      // A sun's shadow camera stands at the sun's node, so its box is moved to the subject.
      const { x, y, z } = subject.clone().applyMatrix4(sun.shadow.camera.matrixWorldInverse);
      const reach = 1.5 * distance;
      const box = { left: x - reach, right: x + reach, bottom: y - reach, top: y + reach, near: -z - 4 * reach, far: -z + 4 * reach };
      Object.assign(sun.shadow.camera, box).updateProjectionMatrix();
    }
  }

  /** The median distance of the objects in front of the camera. */
  #subjectDistance(camera) {
    const [distances, position, view] = [[], new THREE.Vector3(), camera.matrixWorld.clone().invert()];
    this.#player.traverse((node) => {
      const isSubject = node.isBone || (node.isMesh && !node.isInstancedMesh && !node.isSkinnedMesh);
      if (isSubject && position.setFromMatrixPosition(node.matrixWorld).applyMatrix4(view).z < 0) distances.push(-position.z);
    });
    return Float32Array.from(distances).sort()[distances.length >> 1] ?? 10;
  }

  dispose() {
    for (const texture of [this.#scene.background, this.#scene.environment]) texture?.dispose?.();
  }
}

/** A texture, because the renderer does not tone-map a background that is a Color. */
function plainTexture(color, mapping = THREE.UVMapping) {
  const [width, height, pixel] = [64, 32, [...color, 1].map(THREE.DataUtils.toHalfFloat)];
  const data = Uint16Array.from({ length: width * height * 4 }, (_, index) => pixel[index % 4]);
  const texture = new THREE.DataTexture(data, width, height, THREE.RGBAFormat, THREE.HalfFloatType, mapping);
  return Object.assign(texture, { needsUpdate: true });
}
