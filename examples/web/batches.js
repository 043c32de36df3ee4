import * as THREE from "three";

const MIRROR = new THREE.Matrix4().makeScale(-1, 1, 1);

/**
 * Draws meshes that share a geometry and a material with one InstancedMesh.
 *
 * The meshes stay in the scene graph, but on no layer. For a raycast hit on a batch, the mesh is
 * `hit.object.userData.meshes[hit.instanceId]`.
 */
export class Batches extends THREE.Group {
  #batches = new Map();

  /** Call it whenever the meshes' world matrices have changed. */
  update(meshes) {
    const groups = new Map();
    for (const mesh of meshes) {
      // Blender's hidden objects are scaled to a point.
      mesh.layers.mask = mesh.matrixWorld.getMaxScaleOnAxis() > 0 ? 1 : 0;
      // Transparent meshes need sorting, and an InstancedMesh gets sheared normals wrong.
      if (!mesh.layers.mask || !mesh.visible || mesh.material.transparent || isSheared(mesh.matrixWorld)) continue;
      const key = `${mesh.geometry.id} ${mesh.material.id} ${mesh.matrixWorld.determinant() < 0}`;
      if (!groups.has(key)) groups.set(key, []);
      groups.get(key).push(mesh);
    }
    for (const [key, batch] of this.#batches) {
      const count = groups.get(key)?.length ?? 0;
      if (count < 2 || count > batch.instanceMatrix.count) {
        batch.removeFromParent().dispose();
        this.#batches.delete(key);
      }
    }
    for (const [key, group] of groups) {
      if (group.length > 1) fill(this.#batches.get(key) ?? this.#addBatch(key, group), group);
    }
  }

  #addBatch(key, [{ geometry, material, matrixWorld }, ...others]) {
    // With room to spare, for instances that appear later.
    const batch = new THREE.InstancedMesh(geometry, material, THREE.MathUtils.ceilPowerOfTwo(others.length + 1));
    Object.assign(batch, { castShadow: true, receiveShadow: true, frustumCulled: false });
    // The renderer takes the winding order from the batch's own matrix, so mirrored instances share a mirrored batch.
    if ((matrixWorld.determinant() < 0) !== (this.matrixWorld.determinant() < 0)) batch.applyMatrix4(MIRROR);
    this.#batches.set(key, batch);
    this.add(batch);
    batch.updateMatrixWorld(true);
    return batch;
  }
}

function fill(batch, meshes) {
  const [batchFromWorld, matrix] = [batch.matrixWorld.clone().invert(), new THREE.Matrix4()];
  for (const [index, mesh] of meshes.entries()) {
    batch.setMatrixAt(index, matrix.multiplyMatrices(batchFromWorld, mesh.matrixWorld));
    mesh.layers.disableAll();
  }
  Object.assign(batch, { count: meshes.length, boundingSphere: null, boundingBox: null, userData: { meshes } });
  batch.instanceMatrix.needsUpdate = true;
}

function isSheared({ elements: m }) {
  const dot = (i, j) => m[i] * m[j] + m[i + 1] * m[j + 1] + m[i + 2] * m[j + 2];
  const isSkewed = (i, j) => dot(i, j) ** 2 > 1e-4 * dot(i, i) * dot(j, j);
  return isSkewed(0, 4) || isSkewed(0, 8) || isSkewed(4, 8);
}
