// Green's identity gives a harmonic function from its boundary values and its flux: u = S·flux + D·values. The values
// are linear on each facet, so D is exact. The flux is taken as constant on small panels, and solved for at their
// centres.
#include <Eigen/LU>
#include <numbers>
#include <queue>

#include "compare/baselines.hpp"
#include "compare/layers.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"

namespace vbc::compare {
namespace {

struct Panel {
  Panel(const Triangle& points, int on_facet, int dimension) : corners(points), facet(on_facet) {
    centre = dimension == 2 ? Vec3((corners[0] + corners[1]) / 2) : Vec3((corners[0] + corners[1] + corners[2]) / 3);
    area = facet_normal(corners, dimension).norm() / (dimension - 1);
    const auto squared_length = [&](int k) { return (corners[(k + 1) % 3] - corners[k]).squaredNorm(); };
    for (int k = 1; k < 3 && dimension == 3; ++k) longest = squared_length(k) > squared_length(longest) ? k : longest;
    squared_size = squared_length(longest);
  }
  bool operator<(const Panel& other) const { return squared_size < other.squared_size; }

  Triangle corners;
  Vec3 centre;
  double area, squared_size;
  int facet, longest = 0;
};

/// Halves the longest edge of all, again and again.
std::vector<Panel> make_panels(const Domain& domain, size_t count) {
  std::priority_queue<Panel> queue;
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet)
    queue.emplace(domain.corners(facet), facet, domain.dimension());
  while (queue.size() < count) {
    const Panel panel = queue.top();
    queue.pop();
    const int start = panel.longest, end = (start + 1) % 3;
    for (const int replaced : {start, end}) {
      Triangle half = panel.corners;
      half[replaced] = (panel.corners[start] + panel.corners[end]) / 2;
      queue.emplace(half, panel.facet, domain.dimension());
    }
  }
  std::vector<Panel> panels;
  for (; !queue.empty(); queue.pop()) panels.push_back(queue.top());
  return panels;
}

class HarmonicField {
 public:
  HarmonicField(const Domain& domain, int threads)
      : domain_(&domain),
        threads_(threads),
        panels_(make_panels(domain, std::clamp<size_t>(4 * domain.facets().size(),
                                                       domain.dimension() == 2 ? 1000 : 2000, kMostPanels))) {
    Eigen::MatrixXd singles(panels_.size(), panels_.size());
    Eigen::MatrixXd rest = Eigen::MatrixXd::Zero(domain.vertex_count(), std::ssize(panels_));
    parallel_for(panels_.size(), threads, [&](size_t index) {
      const Panel& panel = panels_[index];
      const auto column = static_cast<Eigen::Index>(index);
      const Vec3 point = panel.centre - 1e-9 * facet_normal(panel.corners, domain.dimension()).normalized();
      singles.col(column) = single_layers(point);
      rest.col(column) = -double_layers(point);
      const Vec3 values = project_onto_facet(domain.corners(panel.facet), domain.dimension(), point);
      for (int k = 0; k < 3; ++k) rest(domain.facets()[panel.facet][k], column) += values[k];
    });
    singles.transposeInPlace();
    fluxes_ =
        Eigen::PartialPivLU<Eigen::Ref<Eigen::MatrixXd>>(singles).solve(rest.transpose()).transpose().cast<float>();
    if (!fluxes_.allFinite()) fail("the cage has faces that coincide");
  }

  Eigen::MatrixXf operator()(std::span<const Vec3> points) const {
    constexpr Eigen::Index kBlock = 128;
    Eigen::MatrixXf weights(domain_->vertex_count(), points.size());
    parallel_for((points.size() + kBlock - 1) / kBlock, threads_, [&](size_t block) {
      const Eigen::Index first = static_cast<Eigen::Index>(block) * kBlock,
                         count = std::min(kBlock, weights.cols() - first);
      Eigen::MatrixXf singles(panels_.size(), count);
      for (Eigen::Index index = 0; index < count; ++index) {
        singles.col(index) = single_layers(points[first + index]).cast<float>();
        weights.col(first + index) = double_layers(points[first + index]).cast<float>();
      }
      weights.middleCols(first, count).noalias() += fluxes_ * singles;
    });
    return weights;
  }

  static constexpr size_t kMostPanels = 6000;

 private:
  [[nodiscard]] Eigen::VectorXd single_layers(const Vec3& point) const {
    Eigen::VectorXd layers(panels_.size());
    for (Eigen::Index index = 0; index < layers.size(); ++index) {
      const Panel& panel = panels_[index];
      const double reach = domain_->dimension() == 2 ? 0 : (panel.centre - point).squaredNorm() / panel.squared_size;
      // From four sizes away a panel acts as a point. The two forms are blended, so that the field has no jump.
      const double exact_share = std::clamp((25 - reach) / 9, 0.0, 1.0);
      layers[index] = exact_share > 0 ? exact_share * integrate(panel.corners, domain_->dimension(), point).single : 0;
      if (exact_share < 1) layers[index] += (1 - exact_share) * point_source(panel, point);
    }
    return layers;
  }

  /// With the panel's second moment, which leaves an error of the fourth power of size over distance.
  static double point_source(const Panel& panel, const Vec3& point) {
    const Vec3 offset = point - panel.centre;
    const double inverse_square = 1 / offset.squaredNorm();
    double quadrupole = 0;
    for (const Vec3& corner : panel.corners) {
      const Vec3 arm = corner - panel.centre;
      quadrupole += 3 * arm.dot(offset) * arm.dot(offset) * inverse_square - arm.squaredNorm();
    }
    return panel.area * std::sqrt(inverse_square) * (1 + quadrupole * inverse_square / 24) / (4 * std::numbers::pi);
  }

  [[nodiscard]] Eigen::VectorXd double_layers(const Vec3& point) const {
    Eigen::VectorXd layers = Eigen::VectorXd::Zero(domain_->vertex_count());
    for (int facet = 0; facet < std::ssize(domain_->facets()); ++facet) {
      const Vec3 added = integrate(domain_->corners(facet), domain_->dimension(), point).double_layer;
      for (int k = 0; k < 3; ++k) layers[domain_->facets()[facet][k]] += added[k];
    }
    return layers;
  }

  const Domain* domain_;
  int threads_;
  std::vector<Panel> panels_;
  Eigen::MatrixXf fluxes_;  // a row a vertex, a column a panel
};

}  // namespace

WeightsAt harmonic_field(const Domain& domain, int threads) {
  if (domain.facets().size() > HarmonicField::kMostPanels)
    fail("the cage has more than ", HarmonicField::kMostPanels, " triangles");
  if (domain.find_self_intersection()) fail("the cage passes through itself");
  return HarmonicField(domain, threads);
}

}  // namespace vbc::compare
