#include "pose/rigid/samples.hpp"

#include "base/geometry/weighted_choice.hpp"
#include "binding/binding_data.hpp"
#include "weights/cage/character.hpp"

namespace vbc::rigid {
namespace {

/// The empty space only has to keep the cage's far corners in place.
constexpr double kEmptySpaceFactor = 0.02;
/// A wide cage gives a point hundreds of vertices, and the solver's cost would grow with their square.
constexpr size_t kMostInfluences = 20;

struct Surface {
  std::vector<Vec3> points, normals;  // a normal faces outward, or is zero
};

/// Half of the points are spread by area. The others follow the triangles' own density, which is where the detail is.
Surface sample_surface(const std::vector<Vec3>& vertices, const Faces& triangles, int count) {
  Surface surface;
  const auto corners = [&](size_t face) -> Triangle {
    const auto row = triangles.row(static_cast<Eigen::Index>(face));
    return {vertices[row[0]], vertices[row[1]], vertices[row[2]]};
  };
  std::vector<double> areas(triangles.rows());
  double volume = 0;
  for (size_t face = 0; face < areas.size(); ++face) {
    const Vec3 normal = facet_normal(corners(face), 3);
    areas[face] = normal.norm();
    volume += normal.dot(corners(face)[0] - Vec3::Constant(0.5));
  }
  const WeightedChoice by_area(std::move(areas));
  kernels::Random random(1);
  const auto any_of = [&](size_t size, int index) {
    return std::min(size - 1,
                    static_cast<size_t>((index + 1.0 * random.uniform()) / count * static_cast<double>(size)));
  };
  for (int index = 0; index < count; ++index) {
    if (!(by_area.total() > 0)) {
      surface.points.push_back(vertices[any_of(vertices.size(), index)]);
      surface.normals.emplace_back(Vec3::Zero());
      continue;
    }
    const Triangle face =
        corners(index % 2 == 0 ? by_area.draw(random, index, count) : any_of(triangles.rows(), index));
    const double across = std::sqrt(random.uniform()), along = random.uniform();
    surface.points.push_back(interpolate(face, {1 - across, across * along, across * (1 - along)}));
    surface.normals.emplace_back(std::copysign(1.0, volume) * facet_normal(face, 3).normalized());
  }
  return surface;
}

/// Whether the point is behind the surface's nearest points. That needs no closed mesh.
bool is_behind(const Surface& surface, const BoxTree& tree, const Vec3& point) {
  double least = std::numeric_limits<double>::infinity(), height = 0;
  tree.nearest(point, least, [&](int item) {
    if (const Vec3 offset = point - surface.points[item]; offset.squaredNorm() < least) {
      least = offset.squaredNorm();
      height = offset.dot(surface.normals[item]);
    }
  });
  return height < 0;
}

/// Points on random chords, drawn by the chords' lengths, fill a volume evenly. That costs a ray each, however thin it
/// is.
std::vector<Vec3> sample_chords(const Domain& domain, int count) {
  const int dimension = domain.dimension();
  std::vector<double> areas, lengths;
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet)
    areas.push_back(facet_normal(domain.corners(facet), dimension).norm());
  const WeightedChoice by_area(std::move(areas));
  kernels::Random random(2);
  std::vector<std::pair<Vec3, Vec3>> chords;
  for (int index = 0; index < count; ++index) {
    const Triangle corners = domain.corners(static_cast<int>(by_area.draw(random, index, count)));
    const double across = dimension == 2 ? random.uniform() : std::sqrt(random.uniform()), along = random.uniform();
    const Vec3 inward = -facet_normal(corners, dimension).normalized(),
               start = interpolate(corners, {1 - across, across * along, across * (1 - along)}) + 1e-6 * inward,
               aside(random.symmetric(), random.symmetric(), dimension == 3 ? random.symmetric() : 0),
               direction = (inward + 0.99 * aside.normalized()).normalized();
    const auto far_side = domain.cast(start, direction);
    lengths.push_back(far_side ? far_side->distance : 0);
    chords.emplace_back(start, lengths.back() * direction);
  }
  const WeightedChoice by_length(std::move(lengths));
  std::vector<Vec3> points;
  for (int index = 0; index < count && by_length.total() > 0; ++index) {
    const auto& [start, chord] = chords[by_length.draw(random, index, count)];
    points.emplace_back(start + (0.02 + 0.96 * random.uniform()) * chord);
  }
  return points;
}

std::vector<Sample> place_samples(const Domain& domain, const std::vector<Vec3>& vertices, const Faces& triangles) {
  using Kind = Sample::Kind;
  const int count = std::max(10 * domain.vertex_count(), 1200);
  std::vector<Sample> samples;
  Surface surface;
  if (!vertices.empty()) surface = sample_surface(vertices, triangles, count);
  // A part of the mesh that the cage does not hold has nothing to say about its pose.
  for (const Vec3& point : surface.points) {
    if (domain.contains(point) || domain.closest(point).distance < 0.01) samples.push_back({point, 1, Kind::surface});
  }
  const bool has_mesh = !samples.empty();
  const BoxTree tree(std::vector<Box>(surface.points.begin(), surface.points.end()));
  for (const Vec3& point : sample_chords(domain, has_mesh ? count : 2 * count)) {
    const bool is_flesh = !has_mesh || is_behind(surface, tree, point);
    samples.push_back({point, is_flesh ? 1 : kEmptySpaceFactor, is_flesh ? Kind::inside : Kind::empty});
  }
  // Random points can miss a small part of the cage, so there is one behind each facet too.
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet) {
    const Triangle corners = domain.corners(facet);
    const Vec3 inward = -facet_normal(corners, domain.dimension()).normalized(),
               centre = interpolate(corners, domain.dimension() == 2 ? Vec3(0.5, 0.5, 0) : Vec3::Constant(1.0 / 3));
    const auto far_side = domain.cast(centre + 1e-6 * inward, inward);
    const double depth = std::min(0.2 * (corners[0] - centre).norm(), far_side ? far_side->distance / 2 : 0);
    samples.push_back(
        {centre + depth * inward, has_mesh ? kEmptySpaceFactor : 0.3, has_mesh ? Kind::empty : Kind::surface});
  }
  double total = 0;
  for (const Sample& sample : samples) total += sample.measure;
  for (Sample& sample : samples) sample.measure /= total;
  return samples;
}

/// Makes the least change, by the vertices' own strengths, after which they reproduce the point and the identity.
void make_affine(const Domain& domain, const Vec3& point, std::span<Influence> influences) {
  const auto lever = [&](const Influence& own) -> Eigen::Vector4d {
    return (domain.vertices()[own.vertex] - point).homogeneous();
  };
  const auto strength = [](const Influence& own) { return std::abs(own.weight) + 0.01 * own.gradient.norm(); };
  Eigen::Matrix4d moments = Eigen::Vector4d(0, 0, domain.dimension() == 2 ? 1 : 0, 0).asDiagonal();
  Eigen::Matrix4d lacking = Eigen::Vector4d(1, 1, domain.dimension() == 3 ? 1 : 0, 1).asDiagonal();
  for (const Influence& own : influences) {
    moments += strength(own) * lever(own) * lever(own).transpose();
    lacking -= lever(own) * Eigen::RowVector4d(own.gradient.x(), own.gradient.y(), own.gradient.z(), own.weight);
  }
  const Eigen::Matrix4d slopes = (moments + 1e-18 * Eigen::Matrix4d::Identity()).inverse() * lacking;
  if (!slopes.allFinite()) return;
  for (Influence& own : influences) {
    const Eigen::Vector4d change = strength(own) * slopes.transpose() * lever(own);
    own.gradient += change.head<3>();
    own.weight += change[3];
  }
}

}  // namespace

Samples draw_samples(const Model& model, const Points& vertices, const Faces& triangles, Compute compute) {
  const CageData& cage = model.cage().data();
  check_faces(triangles, vertices.rows());
  std::vector<Sample> placed = place_samples(cage.domain, cage.box.to_unit(vertices, "the mesh's vertices"), triangles);
  // Where two parts of a cage overlap, a point may be in the one and yet nearer to the surface in the other.
  if (const Cage& spread = field_cage(model.cage()); &spread != &model.cage()) {
    std::erase_if(placed, [&](const Sample& sample) {
      return !spread.data().domain.contains(cage.character->spread_place(sample.position).point);
    });
  }
  std::vector<Vec3> positions(placed.size());
  std::ranges::transform(placed, positions.begin(), &Sample::position);
  const Binding binding =
      bind_for_one_use(model, cage.box.from_unit(positions), {.compute = compute, .gradients = true});

  Samples samples;
  std::vector<Influence> all;
  std::vector<int32_t> vertex_of(cage.vertices.rows());
  for (int32_t vertex = 0; const int column : cage.columns) vertex_of[column] = vertex++;
  const player::TileView view = binding.data().view();
  view.for_each_vertex([&](size_t row, size_t index, size_t lane) {
    const kernels::TileRecord tile = view.tile(index);
    all.clear();
    for (size_t entry = 0; entry < tile.weights(); ++entry) {
      const auto along = [&](size_t axis) { return cage.box.size * view.gradient(tile, entry, axis, lane); };
      const Vec3 gradient(along(0), along(1), along(2));
      if (!gradient.isZero(1e-9))
        all.push_back({vertex_of[player::read<uint16_t>(view.columns(tile.first_column), entry)],
                       view.weight(tile, entry, lane), gradient});
    }
    if (std::ssize(all) <= cage.box.dimension) return;
    const auto kept = std::span(all).first(std::min(all.size(), kMostInfluences));
    std::ranges::nth_element(all, all.begin() + std::ssize(kept) - 1, std::greater(), [](const Influence& own) {
      return own.gradient.squaredNorm() + 100 * own.weight * own.weight;
    });
    samples.points.push_back(placed[row]);
    make_affine(cage.domain, samples.points.back().position, kept);
    samples.influences.entries.insert(samples.influences.entries.end(), kept.begin(), kept.end());
    samples.influences.end_row();
  });
  return samples;
}

}  // namespace vbc::rigid
