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

/** An OBJ with the mesh's own faces and order, or a GLB if it came from one or needs one for its colours. */
function saveMesh(mesh, stage, pose) {
  if (data.corners !== undefined && !data.colours) {
    const corners = decode(data.corners, Int32Array), starts = decode(data.polygonStarts, Uint32Array);
    const polygons = Array.from({ length: starts.length - 1 }, (_, at) => corners.subarray(starts[at], starts[at + 1]));
    return download("posed.obj", objLines(mesh.positions, polygons));
  }
  posedGlb(mesh, stage, pose).then((glb) => glb.save("posed.glb"));
}

function decodeText(bytes) {
  const [first, second] = new Uint8Array(bytes);
  return new TextDecoder({ "255,254": "utf-16le", "254,255": "utf-16be" }[[first, second]]).decode(bytes);
}

/** The rows that pinsFromRows takes. */
function rowsOfPins(pins) {
  const place = (point) => inUserUnits(point.toArray())[0];
  return pins.map(({ name, parent, rest, target, turn, size }, index) => ({
    name: name || `pin_${index + 1}`, parent, size, rest: place(rest), target: place(target),
    turn: [0, 1, 2].map((axis) => (turn.getComponent(data.axes.indexOf(axis)) * 180) / Math.PI),
  }));
}

/** As the table that `vbc pose --pins` reads. */
function savePins(pins) {
  // A spreadsheet would take a name that starts with one of these for a formula, but for the apostrophe.
  const guarded = (name) => name.replace(/^[=+\-@']/, "'$&"), quoted = (name = "") => (/[",;|#\s]/.test(name) ? `"${guarded(name).replaceAll('"', '""')}"` : guarded(name));
  const rows = rowsOfPins(pins), hasSizes = rows.some(({ size }) => size.some((factor) => factor !== 1));
  const lines = rows.map(({ name, parent, rest, target, turn, size }) => [quoted(name), quoted(rows[parent]?.name), ...rest, ...target, ...turn, ...(hasSizes ? size : [])]);
  download("pins.csv", [`name,parent,x,y,z,to_x,to_y,to_z,turn_x,turn_y,turn_z${hasSizes ? ",length,girth" : ""}`, ...lines].map((line) => `${line}\n`));
}

/** The rows of such a table, which needs no targets. Throws an Error with the cause. */
function parsePins(bytes) {
  const lines = (decodeText(bytes).match(/(?:(?<=^|[\t;,\n] *)"(?:[^"]|"")*"|[^\r\n])+/g) ?? []).filter((line) => line.trim() && !/^#[# ]/.test(line)), separator = /[\t;,]/.exec(lines[0] ?? "")?.[0] ?? " ";
  const cell = new RegExp(`(?:^|${separator}) *(?:"((?:[^"]|"")*)"|([^${separator}]*))`, "g");
  const [header = [], ...table] = lines.map((line) => Array.from(` ${line}`.matchAll(cell), ([, quoted, plain]) => (quoted?.replaceAll('""', '"') ?? plain.trim()).replace(/^'(?=[=+\-@'])/, "")));
  const cellOf = (cells, name) => cells[header.findIndex((title) => title.toLowerCase() === name)];
  if (!cellOf(header, "x") || !cellOf(header, "y")) throw new Error("its header has no columns x and y");
  return table.map((cells, row) => {
    const vector = (prefix) => {
      const values = [..."xyz"].filter((axis) => cellOf(header, prefix + axis)).map((axis) => Number((cellOf(cells, prefix + axis) || (prefix === "turn_" ? "0" : "none")).replace(",", ".")));
      if (!values.every(Number.isFinite)) throw new Error(`row ${row + 1} has a coordinate that is not a number`);
      return values.length >= data.dimension ? values : undefined;
    };
    const named = cellOf(cells, "parent"), parent = named ? table.findIndex((other) => cellOf(other, "name") === named) : -1;
    if (named && parent < 0 && named !== "-1") throw new Error(`the parent '${named}' is not there`);
    const size = ["length", "girth"].map((title) => Number((cellOf(cells, title) || "1").replace(",", ".")));
    if (!size.every((factor) => factor > 0)) throw new Error(`row ${row + 1} has a length or a girth that is not a positive number`);
    if (!vector("")) throw new Error("its header has no column z");
    return { name: cellOf(cells, "name"), parent, rest: vector(""), target: vector("to_"), turn: vector("turn_"), size };
  });
}

/** The pose in the bytes of an OBJ file. Throws an Error with the cause. */
function parsePose(bytes) {
  const rows = decodeText(bytes).split(/[\r\n]+/).map((line) => line.trim().split(/\s+/));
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
function storePose(pose, pins) {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify([...pose]));
    localStorage.setItem(`${STORAGE_KEY}:pins`, JSON.stringify(rowsOfPins(pins)));
    return true;
  } catch {
    return false;
  }
}

function storedPose() {
  try {
    const pose = JSON.parse(localStorage.getItem(STORAGE_KEY));
    return pose.length === data.rest.length && pose.every(Number.isFinite)
      ? { pose: Float64Array.from(pose), pins: pinsFromRows(JSON.parse(localStorage.getItem(`${STORAGE_KEY}:pins`)) ?? [], pose) } : null;
  } catch {
    return null;
  }
}
