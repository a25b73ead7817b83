// A group's deformation gradients, and the normals and tangents that they turn.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

inline void jacobians(const GroupChunk& gradients, size_t group, const Float3* motions, FrameGroup& frames) {
  const Eight d;
  const auto zero = hn::Zero(d), one = hn::Set(d, 1.0F);
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    Positions along_x{one, zero, zero}, along_y{zero, one, zero}, along_z{zero, zero, one};
    for (size_t at = gradients.starts[group]; at < gradients.starts[group + 1]; ++at) {
      const Float3& motion = motions[gradients.vertices[at]];
      const auto x = hn::Set(d, motion.x), y = hn::Set(d, motion.y), z = hn::Set(d, motion.z);
      const PerPoint* slopes = &gradients.values[3 * at];
      __builtin_prefetch(reinterpret_cast<const char*>(slopes) + 2048);
      __builtin_prefetch(reinterpret_cast<const char*>(slopes) + 2112);
      const auto add = [&](int axis, Positions& sum) HWY_ATTR {
        const auto slope = load(slopes[axis], lane);
        sum = {hn::MulAdd(slope, x, sum.x), hn::MulAdd(slope, y, sum.y), hn::MulAdd(slope, z, sum.z)};
      };
      add(0, along_x);
      add(1, along_y);
      add(2, along_z);
    }
    const auto keep = [&](int axis, const Positions& column) HWY_ATTR {
      store(column.x, frames.columns[axis][0], lane);
      store(column.y, frames.columns[axis][1], lane);
      store(column.z, frames.columns[axis][2], lane);
    };
    keep(0, along_x);
    keep(1, along_y);
    keep(2, along_z);
  }
}

HWY_INLINE Float3 cross(Float3 a, Float3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/// The cofactors stand for the inverse's transpose, since they exist even where a pose flattens the shape.
inline void turn_frames(FrameGroup& frames) {
  VBC_EACH_LANE {
    const auto get = [lane](const PerPoint* vector) {
      return Float3{vector[0].at[lane], vector[1].at[lane], vector[2].at[lane]};
    };
    const auto set_unit = [lane](PerPoint* vector, Float3 turned, float sign) {
      const float squared = dot(turned, turned), scale = sign / sqrtf(greater(squared, 1e-30F));
      vector[0].at[lane] = squared > 1e-30F ? turned.x * scale : vector[0].at[lane];
      vector[1].at[lane] = squared > 1e-30F ? turned.y * scale : vector[1].at[lane];
      vector[2].at[lane] = squared > 1e-30F ? turned.z * scale : vector[2].at[lane];
    };
    const Float3 a = get(frames.columns[0]), b = get(frames.columns[1]), c = get(frames.columns[2]);
    const Float3 normal = get(frames.normal), tangent = get(frames.tangent), across = cross(b, c);
    set_unit(frames.normal, normal.x * across + normal.y * cross(c, a) + normal.z * cross(a, b),
             dot(a, across) < 0 ? -1.0F : 1.0F);
    set_unit(frames.tangent, tangent.x * a + tangent.y * b + tangent.z * c, 1);
  }
}
