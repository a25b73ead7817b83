// A group's deformation gradients, and the normals and tangents that they turn.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

HWY_INLINE void jacobians(const GroupChunk& gradients, size_t group, const Float3* motions, JacobianGroup& frames) {
  const Eight d;
  const auto zero = hn::Zero(d), one = hn::Set(d, 1.0F);
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    Positions along_x{one, zero, zero}, along_y{zero, one, zero}, along_z{zero, zero, one};
    for (size_t at = gradients.starts[group]; at < gradients.starts[group + 1]; ++at) {
      const Float3& motion = motions[gradients.vertices[at]];
      const auto x = hn::Set(d, motion.x), y = hn::Set(d, motion.y), z = hn::Set(d, motion.z);
      const PerPoint* slopes = &gradients.values[3 * at];
      prefetch(reinterpret_cast<const char*>(slopes) + 2048);
      prefetch(reinterpret_cast<const char*>(slopes) + 2112);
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

/// Calls work(a zero of the array's type of number, its columns as a constant).
template <class Work>
HWY_INLINE void with_layout(const Vectors& array, const Work& work) {
  if (array.data == nullptr) return;
  constexpr std::integral_constant<int, 2> kTwo;
  constexpr std::integral_constant<int, 3> kThree;
  if (array.is_double) return array.columns == 3 ? work(0.0, kThree) : work(0.0, kTwo);
  array.columns == 3 ? work(0.0F, kThree) : work(0.0F, kTwo);
}

// Both go through memcpy, since an interleaved buffer need not be aligned.
HWY_INLINE void gather(const Vectors array, std::span<const uint32_t> rows, PerPoint* lanes) {
  with_layout(array, [&](auto number, auto columns) HWY_ATTR {
    for (size_t at = 0; at < rows.size(); ++at) {
      for (int axis = 0; axis < columns; ++axis) {
        std::memcpy(&number, array.data + rows[at] * array.stride + axis * sizeof number, sizeof number);
        lanes[3 * (at / kGroupSize) + axis].at[at % kGroupSize] = static_cast<float>(number);
      }
    }
  });
}

HWY_INLINE void scatter(const PerPoint* lanes, std::span<const uint32_t> rows, const Vectors array) {
  with_layout(array, [&](auto number, auto columns) HWY_ATTR {
    for (size_t at = 0; at < rows.size(); ++at) {
      for (int axis = 0; axis < columns; ++axis) {
        number = lanes[3 * (at / kGroupSize) + axis].at[at % kGroupSize];
        std::memcpy(array.data + rows[at] * array.stride + axis * sizeof number, &number, sizeof number);
      }
    }
  });
}

/// The cofactors turn a normal as its triangle turns, even where a pose flattens or mirrors the shape.
HWY_INLINE void turn_group(const JacobianGroup& jacobian, PerPoint* normals, PerPoint* tangents) {
  VBC_EACH_LANE {
    const auto get = [lane](const PerPoint* vector) {
      return Float3{vector[0].at[lane], vector[1].at[lane], vector[2].at[lane]};
    };
    const auto set_unit = [lane](PerPoint* vector, Float3 before, Float3 turned) {
      const float squared = dot(turned, turned), scale = 1 / sqrtf(greater(squared, 1e-30F));
      vector[0].at[lane] = squared > 1e-30F ? turned.x * scale : before.x;
      vector[1].at[lane] = squared > 1e-30F ? turned.y * scale : before.y;
      vector[2].at[lane] = squared > 1e-30F ? turned.z * scale : before.z;
    };
    const Float3 a = get(jacobian.columns[0]), b = get(jacobian.columns[1]), c = get(jacobian.columns[2]);
    const Float3 normal = get(normals), tangent = get(tangents), across = cross(b, c);
    set_unit(normals, normal, normal.x * across + normal.y * cross(c, a) + normal.z * cross(a, b));
    set_unit(tangents, tangent, tangent.x * a + tangent.y * b + tangent.z * c);
  }
}

/// Each stage takes several groups, so that no load has to wait for the scattered stores just before it.
inline void turn(const GroupChunk& gradients, const Float3* motions, const Turning& pass) {
  constexpr size_t kGroups = 4;
  for (size_t first = 0; first < gradients.group_count(); first += kGroups) {
    const size_t count = lesser(kGroups, gradients.group_count() - first);
    const std::span<const uint32_t> rest = std::span(gradients.rows).subspan(first * kGroupSize);
    const std::span<const uint32_t> rows = rest.first(lesser(rest.size(), kGroups * kGroupSize));
    PerPoint normals[3 * kGroups] = {}, tangents[3 * kGroups] = {};
    gather(pass.normals, rows, normals);
    gather(pass.tangents, rows, tangents);
    JacobianGroup groups[kGroups];
    for (size_t group = 0; group < count; ++group) {
      // A group's points can be anywhere in the caller's arrays, so their memory is asked for before it is needed.
      for (const Vectors& output : {pass.turned_normals, pass.turned_tangents}) {
        if (output.data == nullptr) continue;
        for (const uint32_t row : gradients.rows_of(first + group))
          prefetch_for_writing(output.data + row * output.stride);
      }
      jacobians(gradients, first + group, motions, groups[group]);
    }
    for (size_t group = 0; group < count; ++group) turn_group(groups[group], normals + 3 * group, tangents + 3 * group);
    scatter(normals, rows, pass.turned_normals);
    scatter(tangents, rows, pass.turned_tangents);
  }
}
