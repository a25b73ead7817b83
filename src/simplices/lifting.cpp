#include "simplices/lifting.hpp"

#include <algorithm>

#include "common/random.hpp"

namespace vbc {
namespace {

constexpr size_t kLeafSize = 8;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

}  // namespace

Lifting::Lifting(const Domain& domain, uint64_t seed)
    : dimension_(domain.dimension()), order_(morton_order(domain.vertices())) {
  kernels::Random random(seed);
  Eigen::Matrix3d stretch = Eigen::Matrix3d::Identity();
  do {
    for (int row = 0; row < dimension_; ++row) {
      for (int column = 0; column < dimension_; ++column)
        stretch(row, column) = (row == column ? 1 : 0) + 0.45 * random.symmetric();
    }
  } while (stretch.determinant() < 0.2);
  for (const Vec3& vertex : domain.vertices()) points_.emplace_back(stretch * vertex);

  std::vector<double> shortest(points_.size(), 1);
  for (const Facet& facet : domain.facets()) {
    for (int corner = 0; corner < dimension_; ++corner) {
      const Vec3 edge = points_[facet[corner]] - points_[facet[(corner + 1) % dimension_]];
      shortest[facet[corner]] = std::min(shortest[facet[corner]], edge.squaredNorm());
    }
  }
  for (size_t vertex = 0; vertex < points_.size(); ++vertex)
    heights_.push_back(points_[vertex].squaredNorm() + 2 * shortest[vertex] * random.uniform());

  std::vector<Box> boxes((points_.size() + kLeafSize - 1) / kLeafSize);
  for (size_t rank = 0; rank < order_.size(); ++rank) boxes[rank / kLeafSize].extend(points_[order_[rank]]);
  tree_ = BoxTree(boxes);
}

Lifting::Pencil::Pencil(const Lifting& lifting, const Facet& face, int side)
    : lifting_(lifting), corner_(lifting.points_[face[0]]), height_(lifting.heights_[face[0]]) {
  const Triangle corners = corners_of(lifting.points_, face);
  normal_ = side * facet_normal(corners, lifting.dimension_).normalized();
  const Vec3 first = corners[1] - corner_,
             second = lifting.dimension_ == 2 ? Vec3::UnitZ() : Vec3(corners[2] - corner_);
  const double first_rise = lifting.heights_[face[1]] - height_,
               second_rise = lifting.dimension_ == 2 ? 0 : lifting.heights_[face[2]] - height_;
  slope_ = (first_rise * second.cross(normal_) + second_rise * normal_.cross(first)) / first.cross(second).dot(normal_);
}

template <class Visit>
void Lifting::Pencil::search(int side, const double& bulge, const Visit& visit) const {
  const auto may_hold = [&](const Box& box) {
    if (side * normal_.dot(box.center() - corner_) + normal_.cwiseAbs().dot(box.sizes()) / 2 <= 0) return false;
    if (bulge == kInfinity) return true;
    // Jitter only lifts vertices, so those below the plane lie in the sphere in which it cuts the paraboloid.
    const Vec3 centre = (slope_ + bulge * normal_) / 2;
    const double squared_radius = (centre - corner_).squaredNorm() + height_ - corner_.squaredNorm();
    return box.squaredExteriorDistance(centre) <= squared_radius * (1 + 1e-9);
  };
  lifting_.tree_.near_first(corner_, may_hold, [&](size_t leaf) {
    for (size_t rank = leaf * kLeafSize; rank < std::min((leaf + 1) * kLeafSize, lifting_.order_.size()); ++rank) {
      const auto vertex = static_cast<int>(lifting_.order_[rank]);
      const Vec3 offset = lifting_.points_[vertex] - corner_;
      const double distance = normal_.dot(offset);
      if (side * distance > 1e-9) visit((lifting_.heights_[vertex] - height_ - slope_.dot(offset)) / distance, vertex);
    }
  });
}

int Lifting::Pencil::next_apex() {
  std::pair<double, int> best{kInfinity, -1};
  search(1, best.first, [&](double bulge, int vertex) {
    if (const std::pair found(bulge, vertex); found > last_ && found < best) best = found;
  });
  last_ = best;
  return best.second;
}

bool Lifting::Pencil::is_empty_behind() const {
  bool empty = true;
  search(-1, last_.first, [&](double bulge, int /*vertex*/) { empty &= bulge <= last_.first; });
  return empty;
}

}  // namespace vbc
