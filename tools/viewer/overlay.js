"use strict";
// Draws the cage, the selection box, the pins and the bones over the mesh.

/** `shares` has how much of an edit each vertex takes, and `box` is two corners or nothing. */
function drawOverlay(points, shares, box) {
  const canvas = element("cage"), context = canvas.getContext("2d");
  const [width, height] = [innerWidth, innerHeight].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, innerWidth, innerHeight);
  if (!element("show-cage").checked) return;
  // Faces that look away, and vertices that have only those, are drawn faintly.
  const front = new Path2D(), back = new Path2D(), inFront = new Set(data.dimension === 2 ? data.handles : []);
  for (let at = 0; at < data.facets.length && data.dimension === 3; at += 3) {
    const corners = data.facets.slice(at, at + 3), [a, b, c] = corners.map((vertex) => points[vertex]);
    if ((b[0] - a[0]) * (c[1] - a[1]) < (b[1] - a[1]) * (c[0] - a[0])) corners.forEach((vertex) => inFront.add(vertex));
  }
  for (const [start, end] of CAGE_EDGES) {
    const path = inFront.has(start) && inFront.has(end) ? front : back;
    path.moveTo(points[start][0], points[start][1]);
    path.lineTo(points[end][0], points[end][1]);
  }
  for (const [path, style] of [[back, "#292b3818"], [front, "#292b3870"]]) {
    context.strokeStyle = style;
    context.stroke(path);
  }
  context.strokeStyle = "#292b38";
  for (const vertex of data.handles) {
    const share = shares[vertex];
    context.globalAlpha = share > 0 || inFront.has(vertex) ? 1 : 0.3;
    context.fillStyle = `hsl(348, 84%, ${100 - 37 * share}%)`;
    context.beginPath();
    context.arc(points[vertex][0], points[vertex][1], 4 + 2 * share, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  }
  context.globalAlpha = 1;
  if (box) context.strokeRect(box[0].x, box[0].y, box[1].x - box[0].x, box[1].y - box[0].y);
}

/** After drawOverlay. `points` has each pin's pixel. */
function drawPins(pins, points, selected) {
  const context = element("cage").getContext("2d");
  context.save();
  Object.assign(context, { strokeStyle: "#4b3a9b", lineWidth: 4, lineCap: "round" });
  context.beginPath();
  pins.forEach(({ parent }, index) => {
    if (parent < 0) return;
    context.moveTo(points[parent][0], points[parent][1]);
    context.lineTo(points[index][0], points[index][1]);
  });
  context.stroke();
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 2 });
  points.forEach(([x, y], index) => {
    context.fillStyle = index === selected ? "#f0516f" : "#4b3a9b";
    context.beginPath();
    context.arc(x, y, 7, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
  });
  context.restore();
}
