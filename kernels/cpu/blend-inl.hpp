// The sparse last layer, its activation, the mask, normalisation, and the blend α = Σ_j w_j·λ_j.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

// A simplex's logit is log_prior_j + s_j + λ_j·u, where s_j is its own row's output and u are its corners' rows'.

/// outputs[i] = weights[rows[i]]·hidden + biases[rows[i]]
inline void dot_rows(const float* weights, const float* biases, size_t width, const float* hidden, const int32_t* rows,
                     int count, float* outputs) {
  const Floats d;
  constexpr int kTogether = 4;
  for (int first = 0; first < count; first += kTogether) {
    size_t row[kTogether];
    hn::Vec<Floats> sums[kTogether];
    for (int r = 0; r < kTogether; ++r) {
      row[r] = rows[lesser(first + r, count - 1)];
      sums[r] = hn::Zero(d);
    }
    for (size_t column = 0; column < width; column += kLanes) {
      const auto input = hn::Load(d, hidden + column);
      for (int r = 0; r < kTogether; ++r) {
        sums[r] = hn::MulAdd(hn::Load(d, weights + row[r] * width + column), input, sums[r]);
      }
    }
    for (int r = 0; r < kTogether; ++r) outputs[first + r] = hn::GetLane(hn::SumOfLanes(d, sums[r])) + biases[row[r]];
  }
}

template <int kVectors>
HWY_INLINE void dot_rows_backward_block(const float* weights, float* weight_gradients, size_t width,
                                        const float* hidden, float* hidden_gradient, const int32_t* rows, int count,
                                        const float* outputs) {
  const Floats d;
  hn::Vec<Floats> inputs[kVectors], sums[kVectors];
  for (int v = 0; v < kVectors; ++v) {
    inputs[v] = hn::Load(d, hidden + v * kLanes);
    sums[v] = hn::Load(d, hidden_gradient + v * kLanes);
  }
  for (int index = 0; index < count; ++index) {
    const auto output = hn::Set(d, outputs[index]);
    const size_t row = rows[index] * width;
    for (int v = 0; v < kVectors; ++v) {
      float* target = weight_gradients + row + v * kLanes;
      sums[v] = hn::MulAdd(output, hn::Load(d, weights + row + v * kLanes), sums[v]);
      hn::Store(hn::MulAdd(output, inputs[v], hn::Load(d, target)), d, target);
    }
  }
  for (int v = 0; v < kVectors; ++v) hn::Store(sums[v], d, hidden_gradient + v * kLanes);
}

/// The backward pass of dot_rows on the head's rows first_row + rows[i].
inline void dot_rows_backward(const FieldView& field, Gradient& gradient, size_t first_row, const float* hidden,
                              float* hidden_gradient, const int32_t* rows, int count, const float* outputs) {
  const size_t width = field.layout.width, offset = field.layout.head_weights + first_row * width;
  const float* weights = field.parameters + offset;
  float* weight_gradients = gradient.values.data() + offset;
  constexpr size_t kBlock = size_t{4} * kLanes;
  size_t column = 0;
  for (; column + kBlock <= width; column += kBlock) {
    dot_rows_backward_block<4>(weights + column, weight_gradients + column, width, hidden + column,
                               hidden_gradient + column, rows, count, outputs);
  }
  for (; column < width; column += kLanes) {
    dot_rows_backward_block<1>(weights + column, weight_gradients + column, width, hidden + column,
                               hidden_gradient + column, rows, count, outputs);
  }
  float* biases = gradient.values.data() + field.layout.head_biases + first_row;
  for (int index = 0; index < count; ++index) {
    biases[rows[index]] += outputs[index];
    gradient.rows.insert(first_row + rows[index]);
  }
}

/// Turns logits into positive values, up to a common factor. Reads and writes whole vectors.
inline void activate(bool softplus, float* logits, int count, float* slopes) {
  const Floats d;
  const auto lowest = hn::Set(d, kLowestLogit), one = hn::Set(d, 1.0F);
  hn::StoreU(hn::Set(d, logits[0]), d, logits + count);
  if (softplus) {
    for (int first = 0; first < count; first += kLanes) {
      const auto logit = hn::Max(hn::Load(d, logits + first), lowest);
      const auto decay = hn::Exp(d, hn::Max(hn::Neg(hn::Abs(logit)), lowest));
      const auto value = hn::Max(logit, hn::Zero(d)) + hn::Log1p(d, decay);
      hn::Store(value, d, logits + first);
      hn::StoreU(hn::IfThenElse(logit > hn::Zero(d), one, decay) / ((one + decay) * value), d, slopes + first);
    }
    return;
  }
  auto highest = hn::Load(d, logits);
  for (int first = kLanes; first < count; first += kLanes) highest = hn::Max(highest, hn::Load(d, logits + first));
  highest = hn::MaxOfLanes(d, highest);
  for (int first = 0; first < count; first += kLanes) {
    hn::Store(hn::Exp(d, hn::Max(hn::Load(d, logits + first) - highest, lowest)), d, logits + first);
    hn::StoreU(one, d, slopes + first);
  }
}

HWY_INLINE float dot_corners(const Float4& lambda, const Corners& corners, const float* by_vertex) {
  return (lambda.at[0] * by_vertex[corners.at[0]] + lambda.at[1] * by_vertex[corners.at[1]]) +
         (lambda.at[2] * by_vertex[corners.at[2]] + lambda.at[3] * by_vertex[corners.at[3]]);
}

HWY_INLINE void add_to_corners(float factor, Float4 lambda, Corners corners, float* by_vertex) {
  for (int k = 0; k < 4; ++k) by_vertex[corners.at[k]] += factor * lambda.at[k];
}

inline void blend(const FieldView& field, Tile& tile) {
  const Layout& layout = field.layout;
  const size_t width = layout.width;
  const Corners* corners = field.geometry.corners;
  const float* head = field.parameters + layout.head_weights;
  const float* biases = field.parameters + layout.head_biases;
  float* values = tile.row_values.data();
  float* by_vertex = tile.by_vertex.data();
  float* sums = tile.sums_by_vertex.data();

  for (int point = 0; point < tile.count; ++point) {
    const int first = tile.hit_starts[point], hits = tile.hit_starts[point + 1] - first;
    const int32_t* simplices = &tile.hit_simplices[first];
    const Float4* lambdas = &tile.hit_lambdas[first];
    float* shares = &tile.hit_weights[first];
    const float* hidden = tile.activation(layout.layer_count) + point * tile.stride;

    for (int hit = 0; hit < hits; ++hit) {
      for (const int32_t vertex : corners[simplices[hit]].at) tile.seen.insert(vertex);
    }
    int32_t* vertices = tile.vertices.data() + tile.weight_starts[point];
    const int vertex_count = tile.seen.drain(vertices);
    tile.weight_starts[point + 1] = tile.weight_starts[point] + vertex_count;
    if (hits == 0) continue;

    if (layout.vertex_rows > 0) {
      dot_rows(head + layout.simplex_rows * width, biases + layout.simplex_rows, width, hidden, vertices, vertex_count,
               values);
      for (int index = 0; index < vertex_count; ++index) by_vertex[vertices[index]] = values[index];
    }
    if (layout.simplex_rows > 0) {
      dot_rows(head, biases, width, hidden, simplices, hits, values);
    } else {
      std::fill_n(values, hits, 0.0F);
    }
    for (int hit = 0; hit < hits; ++hit) {
      float logit = values[hit] + field.geometry.log_prior[simplices[hit]];
      if (layout.vertex_rows > 0) logit += dot_corners(lambdas[hit], corners[simplices[hit]], by_vertex);
      values[hit] = logit;
    }
    activate(layout.softplus, values, hits, &tile.hit_slopes[first]);

    float total = 0;
#pragma omp simd reduction(+ : total)
    for (int hit = 0; hit < hits; ++hit) total += shares[hit] * values[hit];
    const float normaliser = 1 / greater(total, kSmallestTotal);
    for (int hit = 0; hit < hits; ++hit) {
      shares[hit] *= values[hit] * normaliser;
      add_to_corners(shares[hit], lambdas[hit], corners[simplices[hit]], sums);
    }
    float* weights = &tile.weights[tile.weight_starts[point]];
    for (int index = 0; index < vertex_count; ++index) weights[index] = std::exchange(sums[vertices[index]], 0.0F);
  }
}

inline void blend_backward(const FieldView& field, Tile& tile, Gradient& gradient) {
  const Floats d;
  const Layout& layout = field.layout;
  const Corners* corners = field.geometry.corners;
  float* values = tile.row_values.data();
  float* by_vertex = tile.by_vertex.data();
  float* sums = tile.sums_by_vertex.data();

  for (int point = 0; point < tile.count; ++point) {
    const int first = tile.hit_starts[point], hits = tile.hit_starts[point + 1] - first;
    const int start = tile.weight_starts[point], vertex_count = tile.weight_starts[point + 1] - start;
    const int32_t* simplices = &tile.hit_simplices[first];
    const int32_t* vertices = tile.vertices.data() + start;
    const Float4* lambdas = &tile.hit_lambdas[first];
    const float* hidden = tile.activation(layout.layer_count) + point * tile.stride;
    float* hidden_gradient = tile.gradient(layout.layer_count) + point * tile.stride;
    for (int column = 0; column < layout.width; column += kLanes) hn::Store(hn::Zero(d), d, hidden_gradient + column);
    if (hits < 2) continue;  // a lone simplex has all the weight, whatever the network says

    float mean = 0;
    for (int index = 0; index < vertex_count; ++index) {
      by_vertex[vertices[index]] = tile.weight_gradients[start + index];
      mean += tile.weight_gradients[start + index] * tile.weights[start + index];
    }
    for (int hit = 0; hit < hits; ++hit) {
      values[hit] = tile.hit_slopes[first + hit] * tile.hit_weights[first + hit] *
                    (dot_corners(lambdas[hit], corners[simplices[hit]], by_vertex) - mean);
    }
    if (layout.simplex_rows > 0)
      dot_rows_backward(field, gradient, 0, hidden, hidden_gradient, simplices, hits, values);
    if (layout.vertex_rows > 0) {
      for (int hit = 0; hit < hits; ++hit) add_to_corners(values[hit], lambdas[hit], corners[simplices[hit]], sums);
      for (int index = 0; index < vertex_count; ++index) values[index] = std::exchange(sums[vertices[index]], 0.0F);
      dot_rows_backward(field, gradient, layout.simplex_rows, hidden, hidden_gradient, vertices, vertex_count, values);
    }
    const auto slope = hn::Set(d, layout.leaky_slope);
    for (int column = 0; column < layout.width; column += kLanes) {
      const auto value = hn::Load(d, hidden_gradient + column);
      hn::Store(hn::IfThenElse(hn::Load(d, hidden + column) > hn::Zero(d), value, value * slope), d,
                hidden_gradient + column);
    }
  }
}
