// The finite-difference loss of a tile's samples, and its gradient for their points' weights.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

inline float difference_loss(const GeometryView& geometry, const Smoothness& spec, Tile& tile) {
  const int sample_size = 2 * spec.pairs;
  const int* starts = tile.weight_starts.data();
  const int32_t* vertices = tile.vertices.data();
  Float4* differences = tile.differences.data();
  float loss = 0;
  for (int first = 0; first < tile.count; first += sample_size) {
    const DifferenceSample& sample = tile.samples[first / sample_size];
    for (int pair = 0; pair < spec.pairs; ++pair) {
      const int point = first + 2 * pair, behind = starts[point], ahead = starts[point + 1], end = starts[point + 2];
      if (behind == ahead || ahead == end) continue;  // one end lies in no simplex
      for (int at = behind; at < end; ++at) {
        differences[vertices[at]].at[pair] += at < ahead ? -tile.weights[at] : tile.weights[at];
        tile.seen.insert(vertices[at]);
      }
    }
    const int count = tile.seen.drain(tile.listed.data());
    for (int index = 0; index < count; ++index) {
      const int32_t vertex = tile.listed[index];
      const float* change = differences[vertex].at;
      const VertexLoss part = vertex_loss(spec, sample, geometry.vertices[vertex],
                                          change[0] * change[0] + change[1] * change[1] + change[2] * change[2]);
      loss += part.value;
      tile.by_vertex[vertex] = part.gain;
    }
    for (int point = 0; point < sample_size; ++point) {
      const float sign = point % 2 == 0 ? -1 : 1;
      for (int at = starts[first + point]; at < starts[first + point + 1]; ++at) {
        tile.weight_gradients[at] = sign * tile.by_vertex[vertices[at]] * differences[vertices[at]].at[point / 2];
      }
    }
    for (int index = 0; index < count; ++index) differences[tile.listed[index]] = {};
  }
  return loss;
}
