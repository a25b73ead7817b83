// The finite-difference loss of a group's samples, and its gradient for their points' weights.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

template <int kPairs>
float difference_loss_of(const GeometryView& geometry, const EnergySpec spec, const Tile& tile, Group& group) {
  constexpr int kSize = 2 * kPairs;
  const std::span<const int32_t> vertices(group.vertices.data(), group.vertex_count);
  const PerPoint* weights = group.weights.data();
  PerPoint* gradients = group.weight_gradients.data();
  for (const int32_t vertex : vertices) gradients[vertex] = {};
  float loss = 0;
  for (int first = 0; first < group.count; first += kSize) {
    const DifferenceSample sample = tile.samples[(group.first + first) / kSize];
    const float* hit_counts = group.hit_counts.at + first;
    std::array<float, kPairs> counted;  // 0 where one end lies in no simplex
    for (size_t pair = 0; pair < kPairs; ++pair)
      counted[pair] = hit_counts[2 * pair] * hit_counts[2 * pair + 1] > 0 ? 1 : 0;
    for (const int32_t vertex : vertices) {
      const float* weight = weights[vertex].at + first;
      std::array<float, kPairs> differences;
      float squares = 0;
      for (size_t pair = 0; pair < kPairs; ++pair) {
        differences[pair] = counted[pair] * (weight[2 * pair + 1] - weight[2 * pair]);
        squares += differences[pair] * differences[pair];
      }
      const VertexLoss part = vertex_loss(spec, sample, geometry.vertices[vertex], squares);
      loss += part.value;
      float* gradient = gradients[vertex].at + first;
      for (size_t pair = 0; pair < kPairs; ++pair) {
        gradient[2 * pair] = -part.gain * differences[pair];
        gradient[2 * pair + 1] = part.gain * differences[pair];
      }
    }
  }
  return loss;
}

inline float difference_loss(const GeometryView& geometry, const EnergySpec& spec, const Tile& tile, Group& group) {
  const auto of_size = spec.pairs == 1   ? difference_loss_of<1>
                       : spec.pairs == 2 ? difference_loss_of<2>
                                         : difference_loss_of<3>;
  return of_size(geometry, spec, tile, group);
}
