// A cage starts as the boundary of the voxels around the shape, and is simplified from there. If the topology of that
// boundary needs more vertices than are allowed, it starts again from coarser voxels.
#include "vbc/caging.hpp"

#include <algorithm>
#include <bit>

#include "base/runtime/context.hpp"
#include "plain_cages.hpp"
#include "shape/check.hpp"
#include "simplify/simplify.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "voxels/clouds.hpp"
#include "voxels/solid.hpp"

namespace vbc {
namespace caging {
namespace {

/// A little more than the user's clearance, for the digits that a file may lose.
double checked_clearance(double clearance) {
  if (!(clearance >= 0 && clearance <= 1)) fail("the clearance must be from 0 to 1, not ", clearance);
  return 1.001 * clearance + 4e-6;
}

/// The length or area of a boundary.
double extent_of(const Boundary& boundary, int dimension) {
  double sum = 0;
  for (const Facet& facet : boundary.facets)
    sum += facet_normal(corners_of(boundary.vertices, facet), dimension).norm();
  return sum / (dimension - 1);
}

/// The usual count has rings for about two dozen joints.
int room_for_joints(const Pins& skeleton) {
  return std::clamp(4 * (static_cast<int>(skeleton.rest.rows()) - 25), 0, 300);
}

class CageMaker {
 public:
  CageMaker(Shape& shape, const CageOptions& options)
      : shape_(shape),
        options_(options),
        dimension_(shape.dimension()),
        clearance_(checked_clearance(options.clearance)),
        most_vertices_(options.vertices.value_or(dimension_ == 2 ? 120 : 300 + room_for_joints(options.skeleton))),
        expected_vertices_(options.vertices ? most_vertices_ : most_vertices_ * 4 / 9),
        point_radius_(shape.kind == Shape::Kind::points ? join_points(shape, options.threads) : 0) {
    if (most_vertices_ > kMaxCageVertices)
      fail("a cage cannot have ", most_vertices_, " vertices; the limit is ", kMaxCageVertices);
    if (most_vertices_ <= dimension_) {
      fail(counted(std::max(most_vertices_, 0), "vertex is", "vertices are"), " too few for a ", dimension_, "D cage; ",
           dimension_ + 1, " would do");
    }
    const bool is_surface = shape.kind == Shape::Kind::closed_surface || shape.kind == Shape::Kind::open_surface;
    if (is_surface && dimension_ == 3) {
      const Geodesics& geodesics = geodesics_.emplace(shape);
      if (options.narrows.value_or(options.clearance == CageOptions().clearance))
        shape.clearance_shares = clearance_shares(shape, geodesics, clearance_, options.threads);
      // A small count is better spent on a tight fit.
      if (!has_skeleton() && most_vertices_ >= 200) ring_sites_ = sites_along_limbs(geodesics);
    }
    if (has_skeleton()) ring_sites_ = sites_at_joints(shape, options.skeleton);
  }

  Boundary make() {
    SolidOptions first_look = solid_options(dimension_ == 2 ? 1.0 / 200 : 1.0 / 56, 0);
    const Voxels solid = make_solid(shape_, first_look);
    voxel_extent_ = static_cast<double>(solid.face_count()) * std::pow(solid.spacing(), dimension_ - 1);
    if (!options_.vertices) make_room_for(static_cast<int>(solid.parts().size()));
    const Planes wanted =
        options_.symmetry == Symmetry::automatic ? find_mirror_planes(solid, shape_.kind) : forced_plane();

    // Each plane rules out some cages of few vertices, so automatic ones are given up one by one.
    std::optional<Boundary> best;
    for (Planes mirrors = wanted;; mirrors = mirrors & ~std::bit_floor(mirrors)) {
      for (int attempt = 0; attempt < 4 && !best; ++attempt) best = wrap(mirrors, attempt);
      if (best || mirrors == 0 || options_.symmetry != Symmetry::automatic) break;
    }
    const bool box_fits = most_vertices_ >= 1 << dimension_;
    const Boundary plain = box_fits ? bounding_box(shape_, clearance_)
                                    : bounding_simplex(shape_, wanted == 0 ? 0 : std::countr_zero(wanted), clearance_);
    // A box may be tighter, but it has no rings.
    if (!best || (options_.vertices && !has_skeleton() && plain.volume(dimension_) < best->volume(dimension_)))
      best = plain;
    if (const auto fault = find_fault(*best, shape_, options_.clearance, options_.threads))
      fail("no valid cage was found: the best one ", *fault, ". Another count or clearance may help");
    return *best;
  }

 private:
  [[nodiscard]] bool has_skeleton() const { return options_.skeleton.rest.rows() > 0; }

  /// Each separate piece of a surface gets the vertices for a part of the cage of its own.
  void make_room_for(int pieces) {
    if (shape_.kind == Shape::Kind::points) return;
    const int each = 1 << dimension_;
    most_vertices_ = std::min(most_vertices_ + 3 * each * (pieces - 1) / 2, kMaxCageVertices);
    expected_vertices_ = std::min(expected_vertices_ + each * (pieces - 1), most_vertices_);
  }

  [[nodiscard]] Planes forced_plane() const {
    if (options_.symmetry == Symmetry::none) return 0;
    const int axis = static_cast<int>(options_.symmetry) - static_cast<int>(Symmetry::x);
    const auto own = std::ranges::find(shape_.frame.axes, axis) - shape_.frame.axes.begin();
    return own < dimension_ ? 1U << own : 0;  // a flat shape is its own image in its plane
  }

  [[nodiscard]] SolidOptions solid_options(double spacing, Planes mirrors) const {
    return {.spacing = std::max({spacing, clearance_ / 3, point_radius_ / 3}),
            .clearance = clearance_,
            .point_radius = point_radius_,
            .mirrors = mirrors,
            .threads = options_.threads};
  }

  /// The length of the edges if that many were spread evenly over the first look's voxels.
  [[nodiscard]] double spacing_for(double count) const {
    return std::pow(voxel_extent_ / count, 1.0 / (dimension_ - 1));
  }

  [[nodiscard]] std::optional<Boundary> wrap(Planes mirrors, int attempt) const {
    const double count = expected_vertices_, coarseness = std::pow(1.7, attempt);
    // Finer voxels keep nearer limbs apart. A symmetric shape can afford them, since only half of it is simplified.
    const double faces =
        std::max(std::clamp(60 * count, 2000.0, 9000.0), 25 * count) * (mirrors != 0                      ? 3
                                                                        : shape_.clearance_shares.empty() ? 1
                                                                                                          : 1.3);
    SolidOptions options =
        solid_options(coarseness * std::max(spacing_for(faces), dimension_ == 2 ? 1.0 / 1500 : 1.0 / 500), mirrors);
    options.plug_radius =
        std::min((dimension_ == 2 ? 0.15 : 0.35) * coarseness * spacing_for(count) / options.spacing, 14.0);
    const Voxels solid = make_solid(shape_, options);
    const bool has_gaps = shape_.kind == Shape::Kind::points || shape_.kind == Shape::Kind::curves ||
                          (shape_.kind == Shape::Kind::open_surface && dimension_ == 3);
    const Obstacles obstacles(shape_, mirrors, has_gaps ? core_points(solid, options) : std::vector<Vec3>());
    Surface surface(solid, mirrors);
    // If the first attempt found no cage, its rings may have been in the way.
    const int ring_budget = attempt > 0 ? 0 : static_cast<int>((has_skeleton() ? 0.65 : 0.35) * most_vertices_);
    Rings rings(surface, ring_sites_, ring_budget, has_skeleton() ? 0.5 : 3);
    Simplifier simplifier(std::move(surface), obstacles, std::move(rings), geodesics_ ? &*geodesics_ : nullptr,
                          clearance_, options.spacing, options_.threads);
    const double touching = simplifier.webs().worst(simplifier.surface()).first;
    const int thinned = std::max(static_cast<int>(2.4 * count), most_vertices_ + 20);
    for (const int goal : {5 * thinned / 2, thinned}) {
      simplifier.thin_out(goal);
      simplifier.open_webs(12);
    }
    simplifier.tighten(1);
    if (!simplifier.reduce(most_vertices_)) return std::nullopt;
    if (auto earlier = options_.vertices ? std::nullopt : reduce_while_cheap(simplifier)) return earlier;
    simplifier.tighten(6);
    constexpr double kFeltDetour = 0.15;
    const auto [detour, place] = simplifier.webs().worst(simplifier.surface());
    if (options_.mentions_touching && std::min(touching, detour) > kFeltDetour) {
      const Points at = shape_.to_user({place});
      notify(text("two parts of the mesh touch or nearly touch near (", at(0), ", ", at(1), ", ", at(2),
                  "), so the cage joins them and they will drag each other; a model that is trained from the mesh and "
                  "its skeleton parts them"));
    }
    return simplifier.surface().unfolded();
  }

  /// Stops where a vertex fewer starts to cost much volume, or adds webs. The volume is padded, or a thin shape would
  /// never have enough. Bones bend a cage sharply, so with a skeleton it stops sooner.
  /// Returns the cage from before the last round if that round spoilt it, as when only a spike saves vertices.
  std::optional<Boundary> reduce_while_cheap(Simplifier& simplifier) const {
    const int fewest = dimension_ == 2 ? 12 : 24;
    const auto padded_volume = [&] {
      const Boundary boundary = simplifier.surface().unfolded();
      return boundary.volume(dimension_) + 0.01 * extent_of(boundary, dimension_);
    };
    for (double before = padded_volume(); simplifier.surface().vertex_count() > fewest;) {
      const double count = simplifier.surface().vertex_count(), webs = simplifier.webs().price(simplifier.surface());
      Boundary earlier = simplifier.surface().unfolded();
      const bool is_reduced = simplifier.reduce(std::max(fewest, static_cast<int>(0.8 * count)));
      constexpr double kSpoilt = 1.2;
      if (padded_volume() > kSpoilt * before) return earlier;
      if (!is_reduced) break;
      const double after = padded_volume(),
                   new_webs = std::max(simplifier.webs().price(simplifier.surface()) - webs, 0.0);
      if (std::log((after + 4 * new_webs) / before) > (dimension_ == 2  ? 0.05
                                                       : has_skeleton() ? 0.07
                                                                        : 0.14) *
                                                          std::log(count / simplifier.surface().vertex_count()))
        break;
      before = after;
    }
    return std::nullopt;
  }

  const Shape& shape_;
  const CageOptions& options_;
  int dimension_;
  double clearance_;
  int most_vertices_, expected_vertices_;
  double point_radius_;
  std::optional<Geodesics> geodesics_;
  std::vector<RingSite> ring_sites_;
  double voxel_extent_ = 0;  // the length or area of the first look's boundary
};

}  // namespace
}  // namespace caging

CageMesh make_cage(const Points& vertices, const Faces& faces, const CageOptions& options) {
  const Phase phase("making a cage");
  std::vector<std::string> notices;
  const NoticeLog log(notices);
  const std::vector<int> strays =
      options.keep_strays ? std::vector<int>() : find_strays(vertices, faces, options.threads);
  Points gathered;
  if (!strays.empty()) {
    notify(text("the cage leaves out ", counted(strays.size(), "stray point", "stray points"),
                " far from the rest; --keep-strays holds all"));
    // On top of a point that stays, a stray changes nothing, and the faces keep their indices.
    int staying = faces.rows() > 0 ? faces(0, 0) : 0;
    while (std::ranges::binary_search(strays, staying)) ++staying;
    gathered = vertices;
    for (const int stray : strays)
      gathered.row(stray) = vertices.row(std::clamp<Eigen::Index>(staying, 0, vertices.rows() - 1));
  }
  caging::Shape shape(strays.empty() ? vertices : gathered, faces);
  const caging::Boundary cage = caging::CageMaker(shape, options).make();
  return {shape.to_user(cage.vertices), to_faces(cage.facets, shape.dimension()), notices};
}

CageMesh make_lattice(const Points& vertices, std::array<int, 3> counts, double clearance) {
  const caging::Shape shape(vertices, {});
  if (const int across = shape.frame.axes[2]; shape.dimension() == 2 && counts[2] == 1)
    std::rotate(counts.begin() + across, counts.begin() + 2, counts.end());
  Eigen::Array3i own(1, 1, 1);
  for (int axis = 0; axis < shape.dimension(); ++axis) {
    own[axis] = counts[shape.frame.axes[axis]];
    if (own[axis] < 2)
      fail("a lattice needs at least 2 vertices along ", "xyz"[shape.frame.axes[axis]], ", not ", own[axis]);
  }
  if (own.cast<double>().prod() > kMaxCageVertices)
    fail("that lattice has ", own.cast<double>().prod(), " vertices, and the limit is ", kMaxCageVertices);
  return caging::lattice_around(shape, own, caging::checked_clearance(clearance));
}

}  // namespace vbc
