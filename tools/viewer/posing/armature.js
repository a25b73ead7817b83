"use strict";
// The page's copy of src/core/pose/bones/armature.cpp, which explains the method.

/** Row by row. */
const rotationMatrix = (turn) => new THREE.Matrix3().setFromMatrix4(new Matrix4().makeRotationFromQuaternion(turn)).transpose().elements;

/** The factor of a small dense matrix. */
const denseFactor = (count, entry) => new Factor(Array.from({ length: count }, (_, row) => new Map(Array.from({ length: count }, (__, column) => [column, entry(row, column)]))), 0);

class Armature {
  constructor(pins, skin) {
    this.skin = skin;
    const isLast = (joint) => !pins.some((pin) => pin.parent === joint), endsLimb = pins.map((_, joint) => pins.every((pin, child) => pin.parent !== joint || isLast(child)));
    this.holds = BODY.clusters.map(({ measure }) => measure * (skin.isGiven ? BODY.givenHold : BODY.hold));
    this.endHolds = skin.clusters.map((shares, cluster) =>
      BODY.clusters[cluster].measure * (skin.isGiven ? BODY.givenEndHold : BODY.endHold) * shares.reduce((sum, [joint, weight]) => sum + (endsLimb[joint] ? weight : 0), 0) ** 2);
    const rows = matrixOf(BODY.clusters.map(({ weights }, cluster) => ({ weights, strength: this.holds[cluster] })), 1 + BODY.smoothing);
    const { starts, columns, slopes } = BODY.clusterRows;
    BODY.clusters.forEach(({ measure }, cluster) => {
      for (let a = starts[cluster]; a < starts[cluster + 1]; a++) {
        for (let b = starts[cluster]; b < starts[cluster + 1]; b++) {
          const product = slopes[3 * a] * slopes[3 * b] + slopes[3 * a + 1] * slopes[3 * b + 1] + slopes[3 * a + 2] * slopes[3 * b + 2];
          rows[columns[a]].set(columns[b], rows[columns[a]].get(columns[b]) - BODY.smoothing * measure * product);
        }
      }
    });
    this.equations = rows.map((row) => [Int32Array.from(row.keys()), Float64Array.from(row.values())]);
    this.factor = new Factor(rows);
    BODY.clusters.forEach(({ weights }, cluster) => {
      for (const [row, one] of weights) for (const [column, other] of weights) rows[row].set(column, rows[row].get(column) + this.endHolds[cluster] * one * other);
    });
    this.endFactor = new Factor(rows);
    this.vertexShares = skin.vertices.map(strongestShares);
    this.preparePressures(pins);

    this.lone = pins.flatMap((pin, index) => (pin.parent < 0 && isLast(index) && !skin.vertices.some((pairs) => pairs.some(([joint]) => joint === index)) ? [index] : []));
    this.loneShifts = this.lone.map((index) => this.factor.solve(pins[index].weights.reduce((all, [vertex, weight]) => ((all[vertex] = weight), all), new Float64Array(rows.length)), 1));
    this.loneFactor = denseFactor(this.lone.length, (row, column) =>
      pins[this.lone[row]].weights.reduce((sum, [vertex, weight]) => sum + weight * this.loneShifts[column][vertex], row === column ? 1 / BODY.pinStrength : 0));
    this.driven = [...skin.reached, ...this.lone.map((index) => leaderOf(pins[index].weights))];
  }

  /** A chamber has pairs of a cluster and its flesh there. Those of the bones come first, and then those around the joints. */
  preparePressures(pins) {
    const all = [...pins, ...pins].map(() => []), volumeOf = (chamber) => chamber.reduce((sum, [, flesh]) => sum + flesh, 0);
    const jointBetween = (one, other) => (leadsTo(pins, one, other) ? other : leadsTo(pins, other, one) ? one : Math.max(one, other));
    this.skin.clusters.forEach((shares, cluster) => {
      for (const [one, first] of shares) for (const [other, second] of shares) all[one === other ? one : pins.length + jointBetween(one, other)].push([cluster, first * second * BODY.clusters[cluster].flesh]);
    });
    this.chambers = all.filter((chamber) => volumeOf(chamber) >= BODY.leastChamber);
    const pushes = this.chambers.map((chamber) => {
      const forces = new Float64Array(data.rest.length);
      for (const [cluster, flesh] of chamber) addStress(cluster, flesh, rotationMatrix(new Quaternion()), forces);
      return forces;
    });
    const shifts = pushes.map((forces) => this.factor.solve(forces.slice()));
    this.gains = denseFactor(pushes.length, (row, column) => inner(pushes[row], shifts[column]) + (row === column ? BODY.chamberGive * volumeOf(this.chambers[row]) : 0));
  }

  move(pins) {
    const motions = (this.motions = jointMotions(pins)), [shaped, skinned, shifts] = [0, 1, 2].map(() => new Float64Array(data.rest.length));
    const leeways = this.vertexShares.map((shares, vertex) => {
      const rest = pointOf(data.rest, vertex), own = skinPoint(rest, shares, motions);
      own.shaped.toArray(shaped, 3 * vertex);
      own.position.toArray(skinned, 3 * vertex);
      return this.skin.vertices[vertex].reduce((sum, [joint, weight]) => (weight > BODY.reachCut
        ? sum + BODY.leeway ** 2 * (weight - BODY.reachCut) * skinPoint(rest, [[joint, 1]], motions).position.distanceToSquared(own.position) : sum), 0);
    });
    const solveWithinLeeway = (forces) => {
      this.factor.solve(forces).forEach((value, at) => at % 3 < data.dimension && (shifts[at] += value));
      const shares = leeways.map((leeway, vertex) => Math.sqrt(leeway / (leeway + pointOf(shifts, vertex).lengthSq() + 1e-30)));
      return skinned.map((value, at) => value + shares[Math.floor(at / 3)] * shifts[at]);
    };

    const forces = new Float64Array(skinned.length);
    this.equations.forEach(([others, entries], row) => {
      for (let at = 0; at < others.length; at++) for (let k = 0; k < 3; k++) forces[3 * row + k] -= entries[at] * skinned[3 * others[at] + k];
    });
    const goals = BODY.clusters.map(({ position, measure, weights }, cluster) => {
      const own = skinPoint(position, this.skin.clusters[cluster], motions), rotation = rotationMatrix(own.turn), shape = clusterJacobian(cluster, shaped);
      addStress(cluster, measure, shape.map((_, at) => [0, 1, 2].reduce((sum, k) => sum + rotation[at - (at % 3) + k] * shape[3 * k + (at % 3)], 0)), forces);
      for (const [vertex, weight] of weights) for (let k = 0; k < 3; k++) forces[3 * vertex + k] += this.holds[cluster] * weight * own.position.getComponent(k);
      return { rotation, place: own.position, volume: determinantOf(shape) };
    });
    let pose = solveWithinLeeway(forces);

    for (let round = 0; round < BODY.pressureRounds; round++) {
      const lacks = goals.map(({ volume }, cluster) => (volume > 0 ? THREE.Math.clamp((volume - determinantOf(clusterJacobian(cluster, pose))) / Math.max(volume, 1), -1, 1) : 0));
      const pressures = this.gains.solve(this.chambers.map((chamber) => chamber.reduce((sum, [cluster, flesh]) => sum + flesh * lacks[cluster], 0)), 1);
      forces.fill(0);
      this.chambers.forEach((chamber, at) => chamber.forEach(([cluster, flesh]) => addStress(cluster, flesh * pressures[at], goals[cluster].rotation, forces)));
      pose = solveWithinLeeway(forces);
    }

    forces.fill(0);
    BODY.clusters.forEach(({ position, weights }, cluster) => {
      const own = skinPoint(position, [[this.skin.clusters[cluster][0][0], 1]], motions).position, doubt = own.distanceTo(goals[cluster].place) / (BODY.endDoubt * own.distanceTo(positionOf(weights, pose)) + 1e-30);
      const pull = between(positionOf(weights, pose), own).multiplyScalar(this.endHolds[cluster] / (1 + doubt ** 4));
      for (const [vertex, weight] of weights) for (let k = 0; k < data.dimension; k++) forces[3 * vertex + k] += weight * pull.getComponent(k);
    });
    pose = addScaled(pose, 1, this.endFactor.solve(forces));

    const pulls = this.loneFactor.solve(this.lone.flatMap((index) => between(positionOf(pins[index].weights, pose), pins[index].target).toArray()));
    return pose.map((value, at) => this.loneShifts.reduce((sum, own, pin) => sum + own[Math.floor(at / 3)] * pulls[3 * pin + (at % 3)], value));
  }
}
