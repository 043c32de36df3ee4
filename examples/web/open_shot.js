import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { Player } from "./player.js";

const COMMAND = "clipspace export scene.blend -o shot.glb --all --frames scene";
// Browsers hold at most about 512 MB in a string, and 2 GB in a buffer.
const [MAX_JSON_BYTES, MAX_GLB_BYTES] = [500e6, 2e9];

/** A file beside the page, with the members of a File that `openShot` uses. Null if it is not there. */
export async function servedFile(name) {
  const { ok, headers } = await fetch(name, { method: "HEAD", cache: "no-store" });
  const download = () => fetch(name, { cache: "no-store" });
  return ok ? {
    name,
    size: Number(headers.get("Content-Length")),
    version: ["Last-Modified", "ETag", "Content-Length"].map((header) => headers.get(header)).join(),
    text: async () => (await download()).text(),
    arrayBuffer: async () => (await download()).arrayBuffer(),
  } : null;
}

/** The player for a shot's GLB, or for a JSON with its meshes. An Error says what is wrong with the files. */
export async function openShot(files) {
  const [glb, json] = [/\.glb$/i, /\.json$/i].map((ending) => files.find((file) => ending.test(file.name)));
  if (!files.length) throw new Error(`Put shot.glb beside this page, or drop a shot on it. To write one: ${COMMAND}`);
  if (!glb && !json) throw new Error(`${files[0].name} is not a .glb or .json file. To write a shot: ${COMMAND}`);
  const gltf = glb && await readGlb(glb);
  if (gltf && (gltf.userData.clipspace || !json)) {
    if (gltf.asset.generator === "Clipspace") throw new Error(`${glb.name} has only the meshes of an export. Open it together with its JSON.`);
    const player = new Player(gltf);
    await player.ready;
    return { player, look: gltf.scene.userData.clipspace, isEmpty: !gltf.parser.json.meshes };
  }
  const player = new Player(await readJson(json), gltf);
  return { player, isEmpty: !gltf || !player.views.some((view) => view.objects?.some((entry) => entry.mesh)) };
}

function checkSize({ name, size }, limit, fix) {
  if (size > limit) throw new Error(`${name} is too large for a browser: ${Math.round(size / 1e6)} MB, where the limit is ${limit / 1e6} MB. ${fix}`);
}

async function readGlb(file) {
  checkSize(file, MAX_GLB_BYTES, "Export fewer objects or frames.");
  const bytes = await file.arrayBuffer();
  if (new TextDecoder().decode(bytes.slice(0, 4)) !== "glTF") throw new Error(`${file.name} is not a binary glTF file. To write a shot: ${COMMAND}`);
  return new GLTFLoader().parseAsync(bytes, "").catch((error) => {
    throw new Error(`${file.name} is damaged or incomplete (${error.message}). Export it again.`);
  });
}

async function readJson(file) {
  checkSize(file, MAX_JSON_BYTES, `A glTF export stores still objects only once: ${COMMAND}`);
  const text = await file.text();
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${file.name} is not valid JSON (${error.message}). Export it again.`);
  }
}
