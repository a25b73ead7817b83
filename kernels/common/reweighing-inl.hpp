// The stages of reweighing. Each back end includes this in a namespace of its own, after it has defined `Real`, which
// holds kStep of an item's lanes, and the few functions on it that are used here.

struct Real3 {
  Real x, y, z;
};

VBC_LANES Real3 load3(const PerPoint3& values, int lane) {
  return {load(values.x, lane), load(values.y, lane), load(values.z, lane)};
}
VBC_LANES void store3(const Real3& vector, PerPoint3& values, int lane) {
  store(vector.x, values.x, lane);
  store(vector.y, values.y, lane);
  store(vector.z, values.z, lane);
}
VBC_LANES Real3 zero3() { return {each(0), each(0), each(0)}; }
VBC_LANES Real3 scaled(Real factor, const Real3& a) { return {factor * a.x, factor * a.y, factor * a.z}; }
VBC_LANES Real3 fused3(Real factor, const Real3& a, const Real3& b) {
  return {fused(factor, a.x, b.x), fused(factor, a.y, b.y), fused(factor, a.z, b.z)};
}
VBC_LANES Real plus_dot(Real sum, const Real3& a, const Real3& b) {
  return fused(a.x, b.x, fused(a.y, b.y, fused(a.z, b.z, sum)));
}
VBC_LANES Real3 choose3(Truth which, const Real3& a, const Real3& b) {
  return {choose(which, a.x, b.x), choose(which, a.y, b.y), choose(which, a.z, b.z)};
}

/// The ways from a group's centres to its cage vertices. Taking the points off first keeps the digits of short ones.
struct Offsets {
  VBC_LANES Offsets(const ReweighView& view, size_t group, int lane, const Real3& own_centre)
      : vertices(view.vertices), rows(view.rows.entries), centre(own_centre) {
    const auto* first = reinterpret_cast<const float*>(view.points + group * kGroupSize + lane);
    point = {load_apart(first, 3), load_apart(first + 1, 3), load_apart(first + 2, 3)};
  }
  [[nodiscard]] VBC_LANES Real3 to(size_t entry) const {
    const Float3 vertex = vertices[rows[entry]];
    return {each(vertex.x) - point.x - centre.x, each(vertex.y) - point.y - centre.y,
            each(vertex.z) - point.z - centre.z};
  }

  const Float3* vertices;
  const int32_t* rows;
  Real3 centre, point = zero3();
};

/// Σ w, Σ w·d and Σ w·d·dᵀ
struct OffsetMoments {
  VBC_LANES OffsetMoments() : mass(each(0)), first(zero3()), by_x(zero3()), yy(mass), yz(mass), zz(mass) {}

  VBC_LANES void add(Real weight, const Real3& offset) {
    const Real3 moment = scaled(weight, offset);
    mass = mass + weight;
    first = {first.x + moment.x, first.y + moment.y, first.z + moment.z};
    by_x = fused3(moment.x, offset, by_x);
    yy = fused(moment.y, offset.y, yy);
    yz = fused(moment.y, offset.z, yz);
    zz = fused(moment.z, offset.z, zz);
  }

  /// Solves with Σ w·(d − mean)·(d − mean)ᵀ. That is singular on a face, an edge or a vertex, and in 2D. The damping
  /// leaves out only directions in which the weights have no room to move their mean.
  [[nodiscard]] VBC_LANES Real3 solve(const Real3& right) const {
    const Real3 back = scaled(each(-1) / (mass + each(1e-30F)), first);
    const Real damping = fused(each(2e-6F), by_x.x + yy + zz, each(1e-25F));
    const Real3 row = fused3(back.x, first, by_x);
    const Real inverse_x = each(1) / (larger(row.x, each(0)) + damping), y_by_x = row.y * inverse_x,
               z_by_x = row.z * inverse_x;
    const Real across = fused(back.y, first.z, yz) - y_by_x * row.z;
    const Real inverse_y = each(1) / (larger(fused(back.y, first.y, yy) - y_by_x * row.y, each(0)) + damping),
               z_by_y = across * inverse_y;
    const Real last = larger(fused(back.z, first.z, zz) - z_by_x * row.z - z_by_y * across, each(0)) + damping;
    const Real right_y = right.y - y_by_x * right.x, z = (right.z - z_by_x * right.x - z_by_y * right_y) / last;
    const Real y = right_y * inverse_y - z_by_y * z;
    return {right.x * inverse_x - y_by_x * y - z_by_x * z, y, z};
  }

  Real mass;
  Real3 first, by_x;
  Real yy, yz, zz;
};

/// η minimises the convex Σ α_i · exp(f_i + η · d_i). Newton's method starts from the last η, and steps back wherever
/// that sum grows. Outside the cage only α's positive part is reweighed, and keeps its own sum and mean.
VBC_LANES void find_tilt(const ReweighView& view, size_t group, int lane) {
  constexpr int kMostRounds = 60;
  constexpr float kLargestExponent = 60;
  const size_t first = view.rows.starts[group], last = view.rows.starts[group + 1];
  const PerPoint* given = view.given;
  PerPoint *logits = view.logits, *weights = view.weights;
  Offsets offsets(view, group, lane, zero3());
  Real mass = each(1e-30F);
  Real3 centre = zero3();
  for (size_t at = first; at < last; ++at) {
    const Real weight = larger(load(given[at], lane), each(0)), output = load(logits[at], lane);
    mass = mass + weight;
    centre = fused3(weight, offsets.to(at), centre);
    store(output / fused(magnitude(output), each(1 / kLargestLogit), each(1)), logits[at], lane);
  }
  store3(offsets.centre = scaled(each(1) / mass, centre), view.centres[group], lane);

  Real3 tilt = load3(view.tilts[group], lane), best = tilt, step = zero3(), mean = step;
  Real least = each(3e38F), length = each(1), total = each(1);
  Truth is_found = each(1) < each(0);
  for (int round = 0; round < kMostRounds && !all_of(is_found); ++round) {
    OffsetMoments moments;
    for (size_t at = first; at < last; ++at) {
      const Real3 offset = offsets.to(at);
      const Real exponent = smaller(larger(plus_dot(load(logits[at], lane), tilt, offset), each(-kLargestExponent)),
                                    each(kLargestExponent));
      const Real own = larger(load(given[at], lane), each(0)), square = own * own;
      const Real weight = own * exponential(exponent) * square / (square + each(kFaintWeight * kFaintWeight));
      store(weight, weights[at], lane);
      moments.add(weight, offset);
    }
    total = moments.mass + each(1e-30F);
    mean = scaled(each(1) / total, moments.first);
    const Real3 newton = moments.solve(scaled(each(-1), moments.first));
    const Real gain = each(0) - plus_dot(each(0), newton, mean);
    const Truth is_better = total < least * each(1.00002F);
    is_found = choose(is_better, gain, each(1)) < each(view.tolerance);
    least = choose(is_better, total, least);
    best = choose3(is_better, tilt, best);
    step = choose3(is_better, newton, step);
    length = choose(is_better, each(1) / root(larger(gain, each(1))), each(0.3F) * length);
    tilt = choose3(is_found, tilt, fused3(length, step, best));
  }

  // The last step is taken linearly, which puts the mean exactly on the centre. A point whose tilt was not found, as
  // under a network that is not finite, keeps α.
  const Real scale = mass / total, level = plus_dot(each(1), scaled(each(-1), step), mean);
  for (size_t at = first; at < last; ++at) {
    const Real own = load(given[at], lane), factor = larger(plus_dot(level, step, offsets.to(at)), each(0));
    store(choose(is_found, fused(load(weights[at], lane) * scale, factor, smaller(own, each(0))), own), weights[at],
          lane);
  }
  store3(choose3(is_found, fused3(each(1), step, tilt), zero3()), view.tilts[group], lane);
}

/// The gradient for f is β times what is left of the one for β, once its best affine fit over d is taken off.
VBC_LANES void tilt_backward(const ReweighView& view, size_t group, int lane) {
  const size_t first = view.rows.starts[group], last = view.rows.starts[group + 1];
  const PerPoint *weights = view.weights, *logits = view.logits;
  PerPoint* gradients = view.gradients;
  const Offsets offsets(view, group, lane, load3(view.centres[group], lane));
  OffsetMoments moments;
  Real sum = each(0);
  Real3 moment = zero3();
  for (size_t at = first; at < last; ++at) {
    const Real3 offset = offsets.to(at);
    const Real weight = larger(load(weights[at], lane), each(0)), pull = weight * load(gradients[at], lane);
    moments.add(weight, offset);
    sum = sum + pull;
    moment = fused3(pull, offset, moment);
  }
  const Real mean = sum / (moments.mass + each(1e-30F));
  const Real3 slope = moments.solve(fused3(each(0) - mean, moments.first, moment));
  for (size_t at = first; at < last; ++at) {
    const Real room = fused(magnitude(load(logits[at], lane)), each(-1 / kLargestLogit), each(1));
    const Real left = load(gradients[at], lane) - plus_dot(mean, slope, offsets.to(at));
    store(larger(load(weights[at], lane), each(0)) * left * room * room, gradients[at], lane);
  }
}

/// Here the lanes are a block's numbers, as in gather and move_cages.
VBC_LANES void place_group(const ReweighView& view, size_t group, int lane) {
  const size_t blocks = view.block_count;
  for (size_t block = 0; block < blocks; ++block) {
    Real sums[kGroupSize];
    VBC_UNROLL_BY(8)
    for (size_t point = 0; point < kGroupSize; ++point)
      sums[point] = view.targets != nullptr
                        ? each(0) - load(view.targets[(group * kGroupSize + point) * blocks + block], lane)
                        : each(0);
    for (size_t at = view.rows.starts[group]; at < view.rows.starts[group + 1]; ++at) {
      const Real cage = load(view.cages[view.rows.entries[at] * blocks + block], lane);
      VBC_UNROLL_BY(8)
      for (size_t point = 0; point < kGroupSize; ++point)
        sums[point] = fused(each(view.weights[at].at[point]), cage, sums[point]);
    }
    VBC_UNROLL_BY(8)
    for (size_t point = 0; point < kGroupSize; ++point)
      store(sums[point], view.positions[(group * kGroupSize + point) * blocks + block], lane);
  }
}

VBC_LANES void measure_cells(const ReweighView& view, size_t item, int lane) {
  const size_t first = item * kGroupSize + lane;
  for (size_t cell = first; cell < first + kStep && cell < view.cells.cell_count; ++cell) {
    for (uint32_t pose = 0; pose < view.cells.pose_count; ++pose)
      view.losses[cell] += measure_rigidity(view.cells, static_cast<uint32_t>(cell), pose);
  }
}

VBC_LANES void gather_gradient(const ReweighView& view, size_t point, int lane) {
  const size_t blocks = view.block_count;
  Real loss = each(0);
  for (size_t block = 0; block < blocks; ++block) {
    Real sum = each(0);
    for (const Term term : view.gathering.row(point))
      sum = fused(each(term.value), load(view.pulls[term.column * blocks + block], lane), sum);
    store(sum, view.position_gradients[point * blocks + block], lane);
    loss = fused(sum, load(view.positions[point * blocks + block], lane), loss);
  }
  if (view.targets != nullptr) add_lanes(each(0.5F) * loss, view.losses[point]);
}

VBC_LANES void reach_group_weights(const ReweighView& view, size_t group, int lane) {
  const size_t blocks = view.block_count, first = view.rows.starts[group], last = view.rows.starts[group + 1];
  for (size_t block = 0; block < blocks; ++block) {
    const auto* own =
        reinterpret_cast<const float*>(view.position_gradients + (group * kGroupSize + lane) * blocks + block);
    Real pulls[kGroupSize];
    VBC_UNROLL_BY(8)
    for (int number = 0; number < kGroupSize; ++number) pulls[number] = load_apart(own + number, blocks * kGroupSize);
    for (size_t at = first; at < last; ++at) {
      const PerPoint& cage = view.cages[view.rows.entries[at] * blocks + block];
      Real sum = block == 0 ? each(0) : load(view.gradients[at], lane);
      VBC_UNROLL_BY(8)
      for (int number = 0; number < kGroupSize; ++number) sum = fused(each(cage.at[number]), pulls[number], sum);
      store(sum, view.gradients[at], lane);
    }
  }
}

/// Adam's step for one block of one cage vertex.
VBC_LANES void move_cage_block(const ReweighView& view, size_t item, int lane) {
  const size_t blocks = view.block_count;
  Real gradient = each(0);
  for (const GroupEntry found : view.by_vertex.row(item / blocks)) {
    const PerPoint* pulls = view.position_gradients + size_t{found.group} * kGroupSize * blocks + item % blocks;
    Real sum = each(0);
    VBC_UNROLL_BY(8)
    for (size_t point = 0; point < kGroupSize; ++point)
      sum = fused(each(view.weights[found.entry].at[point]), load(pulls[point * blocks], lane), sum);
    gradient = gradient + sum;
  }
  const AdamStep& adam = view.cage_step;
  const Real mean = fused(each(adam.beta1), load(view.cage_mean[item], lane), each(1 - adam.beta1) * gradient);
  const Real variance =
      fused(each(adam.beta2), load(view.cage_variance[item], lane), each(1 - adam.beta2) * gradient * gradient);
  store(mean, view.cage_mean[item], lane);
  store(variance, view.cage_variance[item], lane);
  store(load(view.cages[item], lane) - each(adam.rate) * mean / (root(variance) + each(adam.epsilon)), view.cages[item],
        lane);
}

VBC_LANES void run_reweigh_stage(ReweighStage stage, const ReweighView& view, size_t item, int lane) {
  // clang-format off
  switch (stage) {
    case ReweighStage::tilt:             return find_tilt(view, item, lane);
    case ReweighStage::place:            return place_group(view, item, lane);
    case ReweighStage::measure_rigidity: return measure_cells(view, item, lane);
    case ReweighStage::gather:           return gather_gradient(view, item, lane);
    case ReweighStage::reach_weights:    return reach_group_weights(view, item, lane);
    case ReweighStage::tilt_backward:    return tilt_backward(view, item, lane);
    case ReweighStage::move_cages:       return move_cage_block(view, item, lane);
  }
  // clang-format on
}
