#include "pose/rigid/body.hpp"

#include <utility>

#include "base/geometry/mesh_edges.hpp"
#include "host/containers.hpp"

namespace vbc::rigid {
namespace {

/// Σ factors[row] · product(a, b), over each pair of a row's influences.
template <class Product>
Matrix sum_of_products(const kernels::Rows<Influence>& rows, std::span<const double> factors, size_t vertex_count,
                       const Product& product) {
  std::vector<std::vector<std::pair<size_t, const Influence*>>> uses(vertex_count);
  for (size_t row = 0; row < rows.size(); ++row) {
    for (const Influence& own : rows.row(row)) uses[own.vertex].emplace_back(row, &own);
  }
  const auto size = static_cast<Eigen::Index>(vertex_count);
  Matrix matrix(size, size);
  std::vector<double> sums(vertex_count);
  std::vector<int32_t> listed(vertex_count);
  kernels::IndexSet seen(vertex_count);
  for (Eigen::Index column = 0; column < size; ++column) {
    seen.insert(column);
    for (const auto& [row, own] : uses[column]) {
      for (const Influence& other : rows.row(row)) {
        sums[other.vertex] += factors[row] * product(*own, other);
        seen.insert(other.vertex);
      }
    }
    matrix.startVec(column);
    for (const int32_t row : std::span(listed.data(), seen.drain(listed.data())))
      matrix.insertBack(row, column) = std::exchange(sums[row], 0);
  }
  matrix.finalize();
  return matrix;
}

/// Halves the samples across their longest side until each part is small, and calls visit(part).
template <class Visit>
void split_into_clusters(const std::vector<Sample>& points, std::span<int> members, const Visit& visit) {
  constexpr size_t kClusterSize = 8;
  if (members.size() <= kClusterSize) return visit(members);
  Box box;
  for (const int member : members) box.extend(points[member].position);
  int axis = 0;
  box.sizes().maxCoeff(&axis);
  std::ranges::sort(members, {}, [&](int member) { return std::pair(points[member].position[axis], member); });
  split_into_clusters(points, members.first(members.size() / 2), visit);
  split_into_clusters(points, members.subspan(members.size() / 2), visit);
}

}  // namespace

Body::Body(const Domain& domain, Samples drawn)
    : dimension(domain.dimension()), rest(domain.vertices()), samples(std::move(drawn)) {
  std::vector<double> measures;
  // Samples that follow the same vertex most are in the same limb, however near another limb is.
  std::vector<std::vector<int>> followers(rest.size());
  for (int sample = 0; sample < std::ssize(samples.points); ++sample) {
    measures.push_back(samples.points[sample].measure);
    followers[std::ranges::max(samples.influences.row(sample), {}, &Influence::weight).vertex].push_back(sample);
  }
  stiffness = gradient_products(samples.influences, measures, rest.size());

  std::vector<Eigen::Vector4d> sums(rest.size(), Eigen::Vector4d::Zero());
  std::vector<int32_t> listed(rest.size());
  kernels::IndexSet seen(rest.size());
  double all_flesh = 1e-30;
  const auto add_cluster = [&](std::span<const int> own_members) {
    if (own_members.empty()) return;
    Cluster& cluster = clusters.emplace_back(Cluster{0, Vec3::Zero(), 0});
    for (const int member : own_members) {
      const Sample& sample = samples.points[member];
      members.add(member);
      cluster.measure += sample.measure;
      cluster.centre += sample.measure * sample.position;
      // The surface has no volume, but it stands in for a shape that is too thin to have samples inside.
      cluster.flesh += sample.kind == Sample::Kind::inside ? 1 : sample.kind == Sample::Kind::surface ? 0.02 : 0;
      for (const Influence& own : samples.influences.row(member)) {
        sums[own.vertex] +=
            sample.measure * Eigen::Vector4d(own.gradient.x(), own.gradient.y(), own.gradient.z(), own.weight);
        seen.insert(own.vertex);
      }
    }
    cluster.centre /= cluster.measure;
    all_flesh += cluster.flesh;
    for (const int32_t vertex : std::span(listed.data(), seen.drain(listed.data()))) {
      const Eigen::Vector4d mean = std::exchange(sums[vertex], Eigen::Vector4d::Zero()) / cluster.measure;
      cluster_influences.add({vertex, mean[3], mean.head<3>()});
    }
    members.end_row();
    cluster_influences.end_row();
  };
  for (std::vector<int>& own : followers) split_into_clusters(samples.points, own, add_cluster);
  for (Cluster& cluster : clusters) cluster.flesh /= all_flesh;

  // Holes and handles share points with the boundary around them, so the samples tell the pieces, and not the facets.
  std::vector<Facet> links = domain.facets();
  for (size_t sample = 0; sample < samples.points.size(); ++sample) {
    const int leader = std::ranges::max(samples.influences.row(sample), {}, &Influence::weight).vertex;
    for (const Influence& own : samples.influences.row(sample)) {
      if (own.weight > 0.1) links.push_back({leader, own.vertex, own.vertex});
    }
  }
  pieces = connected_pieces(rest.size(), links);
}

Matrix gradient_products(const kernels::Rows<Influence>& rows, std::span<const double> factors, size_t vertex_count) {
  return sum_of_products(rows, factors, vertex_count,
                         [](const Influence& a, const Influence& b) { return a.gradient.dot(b.gradient); });
}

Matrix weight_products(const kernels::Rows<Influence>& rows, std::span<const double> factors, size_t vertex_count) {
  return sum_of_products(rows, factors, vertex_count,
                         [](const Influence& a, const Influence& b) { return a.weight * b.weight; });
}

}  // namespace vbc::rigid
