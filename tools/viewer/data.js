"use strict";
// The scene that `vbc view` wrote, and helpers for its arrays. Positions are in the cage's unit box, three numbers a
// vertex. The page also holds three.js, which is under the MIT licence; copyright 2010-2019 three.js authors.

const { Vector2, Vector3, Matrix4 } = THREE;
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const decode = (text, Type) => new Type(Uint8Array.from(atob(text ?? ""), (letter) => letter.charCodeAt(0)).buffer);
const pointOf = (array, index) => new Vector3().fromArray(array, 3 * index);
const meanOf = (points) => points.reduce((sum, point) => sum.addScaledVector(point, 1 / points.length), new Vector3());
/** The user's name for each of the unit box's axes. */
const AXIS_NAMES = data.axes.map((axis) => "xyz"[axis]);

/** Points in the axes and units of the user's files. */
function inUserUnits(array) {
  return Array.from({ length: array.length / 3 }, (_, index) => {
    const point = [];
    data.axes.forEach((axis, k) => (point[axis] = data.origin[k] + data.size * array[3 * index + k]));
    return point;
  });
}

function inUnitBox(points) {
  const convert = (point) => data.axes.map((axis, k) => (k < data.dimension ? (point[axis] - data.origin[k]) / data.size : 0));
  return Float64Array.from(points.flatMap(convert));
}
