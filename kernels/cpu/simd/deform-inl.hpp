// Moves a chunk of bound points with their cage, as the paper's equation 1 says.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

template <class Number, int kColumns>
void deform_into(const GroupChunk& chunk, const Deformation pass) {
  const Eight d;
  const int32_t* vertices = chunk.vertices.data();
  const PerPoint* values = chunk.values.data();
  for (size_t group = 0; group < chunk.group_count(); ++group) {
    const std::span<const uint32_t> rows = chunk.rows_of(group);
    // A group's points can be anywhere in the caller's array, so their memory is asked for before it is needed.
    for (const uint32_t row : chunk.rows_of(lesser(group + 2, chunk.group_count() - 1)))
      prefetch_for_writing(pass.output + row * pass.stride);
    PerPoint moved[3];
    for (int lane = 0; lane < kGroupSize; lane += kStep) {
      // One sum, in the order of the cage's vertices. The zeros that a point has for its group's other vertices then
      // change no bit, so equal points move alike in any group, and seams stay closed.
      Positions sum{hn::Zero(d), hn::Zero(d), hn::Zero(d)};
      const auto add = [&](size_t at) HWY_ATTR {
        const Float3& offset = pass.offsets[vertices[at]];
        const auto weight = load(values[at], lane);
        sum = {hn::MulAdd(weight, hn::Set(d, offset.x), sum.x), hn::MulAdd(weight, hn::Set(d, offset.y), sum.y),
               hn::MulAdd(weight, hn::Set(d, offset.z), sum.z)};
      };
      size_t at = chunk.starts[group];
      const size_t end = chunk.starts[group + 1];
      for (; at + 1 < end; at += 2) {
        prefetch(reinterpret_cast<const char*>(values + at) + 2048);
        add(at);
        add(at + 1);
      }
      if (at < end) add(at);
      store(sum.x, moved[0], lane);
      store(sum.y, moved[1], lane);
      store(sum.z, moved[2], lane);
    }
    Number points[kColumns][kGroupSize];
    for (int axis = 0; axis < kColumns; ++axis) {
      VBC_EACH_LANE points[axis][lane] = static_cast<Number>(pass.origin[axis] + moved[axis].at[lane]);
    }
    for (size_t lane = 0; pass.off_plane != nullptr && lane < rows.size(); ++lane) {
      points[pass.plane_axis][lane] = static_cast<Number>(pass.origin[pass.plane_axis] +
                                                          moved[pass.plane_axis].at[lane] + pass.off_plane[rows[lane]]);
    }
    for (size_t lane = 0; lane < rows.size(); ++lane) {
      // Through memcpy, since an interleaved buffer need not be aligned.
      char* target = pass.output + rows[lane] * pass.stride;
      for (int axis = 0; axis < kColumns; ++axis)
        std::memcpy(target + axis * sizeof(Number), &points[axis][lane], sizeof(Number));
    }
  }
}

inline void deform(const GroupChunk& chunk, const Deformation& pass) {
  const auto in_precision = pass.is_double ? (pass.columns == 3 ? deform_into<double, 3> : deform_into<double, 2>)
                                           : (pass.columns == 3 ? deform_into<float, 3> : deform_into<float, 2>);
  in_precision(chunk, pass);
}
