"use strict";
// Poses and meshes as files, and the pose that the browser keeps across a reload.

function download(suffix, parts) {
  const href = URL.createObjectURL(new Blob(parts, { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: `${data.name}_${suffix}` }).click();
}

function objLines(positions, polygons) {
  return [
    ...inUserUnits(positions).map((point) => `v ${point.join(" ")}\n`),
    ...polygons.map((corners) => `${corners.length === 2 ? "l" : "f"} ${Array.from(corners, (vertex) => vertex + 1).join(" ")}\n`),
  ];
}

function savePose(pose) {
  download("pose.obj", objLines(pose, data.polygons));
}

/** An OBJ with the mesh's own faces and order, or a GLB if that is needed for its colours and textures. */
function saveMesh(mesh, stage) {
  if (data.corners !== undefined && !data.colours) {
    const corners = decode(data.corners, Int32Array), starts = decode(data.polygonStarts, Uint32Array);
    const polygons = Array.from({ length: starts.length - 1 }, (_, at) => corners.subarray(starts[at], starts[at + 1]));
    return download("posed.obj", objLines(mesh.positions, polygons));
  }
  const { uv, color } = stage.attributes, scene = new THREE.Scene();
  const position = new THREE.Float32BufferAttribute(inUserUnits(mesh.positions).flat(), 3);
  const normal = new THREE.BufferAttribute(mesh.normals.map((_, at) => mesh.normals[at - (at % 3) + data.axes.indexOf(at % 3)]), 3);
  const attributes = { position, normal, ...(uv && { uv }), ...(color && { color }) };
  for (const object of stage.objects) {
    scene.add(new object.constructor(Object.assign(new THREE.BufferGeometry(), { attributes, index: object.geometry.index }), object.material));
  }
  new THREE.GLTFExporter().parse(scene, (bytes) => download("posed.glb", [bytes]), { binary: true });
}

/** The pose in the bytes of an OBJ file. Throws an Error with the cause. */
function parsePose(bytes) {
  const [first, second] = new Uint8Array(bytes), encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[[first, second]];
  const rows = new TextDecoder(encoding).decode(bytes).split(/[\r\n]+/).map((line) => line.trim().split(/\s+/));
  const points = rows.filter((words) => words[0] === "v").map((words) => [1, 2, 3].map((at) => Number((words[at] ?? "0").replace(",", "."))));
  const count = data.rest.length / 3;
  if (points.length !== count) throw new Error(`it has ${points.length} vertices, but the cage has ${count}`);
  if (!points.flat().every(Number.isFinite)) throw new Error("a coordinate is not a number");
  // However its polygons were cut, a pose in the cage's order has most of the cage's edges.
  const faces = rows.filter((words) => words[0] === "f" || words[0] === "l").map((words) => words.slice(1).map((word) => (parseInt(word, 10) + count - Number(word[0] !== "-")) % count));
  const edges = new Set(faces.flatMap((face) => face.map((start, k) => [start, face[(k + 1) % face.length]].sort((a, b) => a - b).join())));
  if (faces.length > 0 && CAGE_EDGES.filter((edge) => edges.has(edge.join())).length < CAGE_EDGES.length / 2) {
    throw new Error("its vertices are in another order than the cage's; vbc view --pose can match them");
  }
  return inUnitBox(points);
}

/** Another cage, or a page that was written with another first pose, gets another key. */
const STORAGE_KEY = `vbc:${data.name}:${[...JSON.stringify([data.rest, data.pose])].reduce((hash, letter) => (31 * hash + letter.charCodeAt(0)) | 0, 0)}`;

/** Returns false if the browser allows no storage. */
function storePose(pose) {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify([...pose]));
    return true;
  } catch {
    return false;
  }
}

function storedPose() {
  try {
    const pose = JSON.parse(localStorage.getItem(STORAGE_KEY));
    return pose.length === data.rest.length && pose.every(Number.isFinite) ? Float64Array.from(pose) : null;
  } catch {
    return null;
  }
}
