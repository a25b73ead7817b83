#include "weights/cage/symmetry.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace vbc {
namespace {

/// What rounding to six decimals, or to six significant digits, can put between a vertex and its image, in the unit
/// box.
double tolerance(const CageData& cage) {
  const double largest = cage.box.origin.head(cage.box.dimension).cwiseAbs().maxCoeff() + cage.box.size;
  return std::clamp(std::max(2e-6, 2e-5 * largest) / cage.box.size, 2e-5, 3e-4);
}

/// The planes that map the vertices onto each other, whatever the faces are.
std::vector<Mirror> vertex_mirrors(const CageData& cage) {
  const Domain& domain = cage.domain;
  const BoxTree tree(std::vector<Box>(domain.vertices().begin(), domain.vertices().end()));
  std::vector<Mirror> mirrors;
  for (int axis = 0; axis < domain.dimension(); ++axis) {
    Mirror mirror{axis, {}};
    for (const Vec3& vertex : domain.vertices()) {
      const Vec3 image = mirror.reflect(domain, vertex);
      double squared_bound = tolerance(cage) * tolerance(cage);
      int found = -1;
      tree.nearest(image, squared_bound, [&](int other) {
        const double squared = (domain.vertices()[other] - image).squaredNorm();
        if (squared >= squared_bound) return;
        squared_bound = squared;
        found = other;
      });
      if (found < 0) break;
      mirror.vertices.push_back(found);
    }
    if (is_mirror_map(mirror.vertices, domain.vertex_count())) mirrors.push_back(std::move(mirror));
  }
  return mirrors;
}

/// A triangle mesh whose diagonals can be turned.
class Surface {
 public:
  explicit Surface(const Domain& domain) : domain_(domain), facets_(domain.facets()) {
    for (int facet = 0; facet < std::ssize(facets_); ++facet) link(facet);
  }

  /// Turns each diagonal that folds inward and whose mirror image is the other diagonal.
  void match(const Mirror& mirror) {
    for (int facet = 0; facet < std::ssize(facets_); ++facet) {
      for (int corner = 0; corner < 3; ++corner) {
        const int a = facets_[facet][corner], b = facets_[facet][(corner + 1) % 3], c = apex(a, b), d = apex(b, a);
        if (c < 0 || d < 0 || apex(c, d) >= 0) continue;
        const std::vector<int>& image = mirror.vertices;
        if (apex(image[d], image[c]) != image[b] || apex(image[c], image[d]) != image[a]) continue;
        const Triangle corners = corners_of(domain_.vertices(), {a, b, c});
        if (facet_normal(corners, 3).normalized().dot(domain_.vertices()[d] - corners[0]) < kFlat) continue;
        const int other = by_edge_.at({b, a});
        by_edge_.erase({a, b});
        by_edge_.erase({b, a});
        facets_[facet] = {c, a, d};
        facets_[other] = {d, b, c};
        link(facet);
        link(other);
      }
    }
  }

  [[nodiscard]] const std::vector<Facet>& facets() const { return facets_; }

 private:
  static constexpr double kFlat = 1e-6;

  void link(int facet) {
    for (int corner = 0; corner < 3; ++corner)
      by_edge_[{facets_[facet][corner], facets_[facet][(corner + 1) % 3]}] = facet;
  }

  /// The third corner of the triangle that runs from `start` to `end`, or -1.
  [[nodiscard]] int apex(int start, int end) const {
    const auto found = by_edge_.find({start, end});
    if (found == by_edge_.end()) return -1;
    const Facet& facet = facets_[found->second];
    return facet[0] + facet[1] + facet[2] - start - end;
  }

  const Domain& domain_;
  std::vector<Facet> facets_;
  std::map<std::pair<int, int>, int> by_edge_;
};

/// A facet's image need not be a facet: a flat polygon may be split in another way.
bool keeps_surface(const CageData& cage, const Mirror& mirror) {
  const Domain& domain = cage.domain;
  const int dimension = domain.dimension();
  std::set<Facet> facets;
  for (const Facet& facet : domain.facets()) facets.insert(canonical(facet, dimension));
  return std::ranges::all_of(domain.facets(), [&](const Facet& facet) {
    const Facet image = mirror.reflect(facet, dimension);
    if (facets.contains(canonical(image, dimension))) return true;
    const Triangle corners = corners_of(domain.vertices(), image);
    const std::array<Vec3, 4> spots{Vec3(1, 1, 1) / 3, Vec3(0.5, 0.5, 0), Vec3(0, 0.5, 0.5), Vec3(0.5, 0, 0.5)};
    return dimension == 3 && std::ranges::all_of(spots, [&](const Vec3& weights) {
             return domain.closest(interpolate(corners, weights)).distance < tolerance(cage);
           });
  });
}

}  // namespace

bool is_mirror_map(const std::vector<int>& images, int vertex_count) {
  if (std::ssize(images) != vertex_count) return false;
  for (int vertex = 0; vertex < vertex_count; ++vertex) {
    if (images[vertex] < 0 || images[vertex] >= vertex_count || images[images[vertex]] != vertex) return false;
  }
  return true;
}

Facet canonical(const Facet& facet, int dimension) {
  Facet turned = facet;
  if (dimension == 3) std::ranges::rotate(turned, std::ranges::min_element(turned));
  return turned;
}

Cage with_symmetric_quads(const Cage& cage) {
  const CageData& data = cage.data();
  const std::vector<Mirror> mirrors = cage.dimension() == 3 ? vertex_mirrors(data) : std::vector<Mirror>();
  if (mirrors.empty() || data.character) return cage;
  Surface surface(data.domain);
  // A turn for one plane can call for a turn for another, and each pass settles one more plane.
  for (size_t pass = 0; pass < mirrors.size(); ++pass) {
    for (const Mirror& mirror : mirrors) surface.match(mirror);
  }
  if (surface.facets() == data.domain.facets()) return cage;

  auto turned = std::make_shared<CageData>(data);
  turned->domain = Domain(3, data.domain.vertices(), surface.facets());
  turned->facets = to_faces(surface.facets(), 3);
  for (int& vertex : turned->facets.reshaped()) vertex = data.columns[vertex];
  const bool now_crosses = turned->domain.find_self_intersection() && !data.domain.find_self_intersection();
  return now_crosses || find_mirrors(*turned).size() == find_mirrors(data).size() ? cage : Cage(std::move(turned));
}

std::vector<Mirror> find_mirrors(const CageData& cage) {
  std::vector<Mirror> mirrors = vertex_mirrors(cage);
  std::erase_if(mirrors, [&](const Mirror& mirror) { return !keeps_surface(cage, mirror); });
  return mirrors;
}

bool Cage::is_same_as(const Cage& trained) const {
  const auto same = [](const auto& a, const auto& b) { return a.rows() == b.rows() && a.cols() == b.cols() && a == b; };
  return same(vertices(), trained.vertices()) &&
         (same(facets(), trained.facets()) || same(with_symmetric_quads(*this).facets(), trained.facets()));
}

}  // namespace vbc
