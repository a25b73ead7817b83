#include "voxels/solid.hpp"

#include <algorithm>

#include "host/parallel.hpp"
#include "shape/distance.hpp"

namespace vbc::caging {
namespace {

using Index = Voxels::Index;

/// Halves a triangle until its parts are small, and adds the voxels that meet their boxes.
void add_triangle(const Triangle& triangle, double margin, Voxels& voxels) {
  const Box box = box_of(triangle);
  if (box.sizes().maxCoeff() <= 0.75 * voxels.spacing()) return voxels.add(grown(box, margin));
  const auto length = [&](int k) { return (triangle[(k + 1) % 3] - triangle[k]).squaredNorm(); };
  const int longest = std::ranges::max({0, 1, 2}, {}, length);
  const Vec3 &from = triangle[longest], &to = triangle[(longest + 1) % 3], &apex = triangle[(longest + 2) % 3];
  // A needle's halves would be needles of the same length, so its base shrinks to a point and the margin grows.
  if (const double base = std::sqrt(std::min({length(0), length(1), length(2)})); base < 0.05 * voxels.spacing()) {
    const int steps = 1 + static_cast<int>(2 * (to - from).norm() / voxels.spacing());
    const Vec3 step = (to - from) / steps;
    for (int k = 0; k < steps; ++k)
      voxels.add(grown(Box(from + k * step).extend(from + (k + 1) * step), margin + base));
    return;
  }
  add_triangle({from, (from + to) / 2, apex}, margin, voxels);
  add_triangle({(from + to) / 2, to, apex}, margin, voxels);
}

/// Adds the voxels from which at most two of the 26 directions lead out. That is the inside of a surface with holes,
/// whichever way its faces point.
void add_hidden(Voxels& solid) {
  const Eigen::Array3i& size = solid.size();
  std::vector<uint8_t> exits(solid.count()), open(solid.count(), 1);
  for (const Index step : solid.steps(true)) {
    const auto ordered = [&](int at, int axis) { return step < 0 ? at : size[axis] - 1 - at; };
    for (int z = 1; z + 1 < size.z(); ++z) {
      for (int y = 1; y + 1 < size.y(); ++y) {
        const Index row = solid.index({0, ordered(y, 1), ordered(z, 2)});
        for (int x = 1; x + 1 < size.x(); ++x) {
          const Index at = row + ordered(x, 0);
          open[at] = solid[at] ? 0 : open[at + step];
          exits[at] += open[at];
        }
      }
    }
  }
  Voxels hidden = solid;
  for (Index at = 0; at < solid.count(); ++at) {
    if (exits[at] > 2) continue;
    const Eigen::Array3i cell = solid.cell(at);
    hidden.set(at, (cell > 0 && cell < size - 1).all());
  }
  // So few directions cast streaks of shadow, which an opening removes.
  for (const std::vector<Index>& part : hidden.eroded(1.5).dilated(1.5).parts()) {
    if (std::ranges::none_of(part, [&](Index at) { return solid[at]; })) continue;
    for (const Index at : part) solid.set(at);
  }
}

/// Adds a voxel, and returns the change of the Euler characteristic: its new corners - edges + faces - cubes.
int add_counting(Voxels& solid, Index voxel) {
  int change = 0;
  for (int code = 0; code < 27; ++code) {
    const Eigen::Array3i side(code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1);
    bool is_new = true;
    for (int bits = 0; bits < 8; ++bits)
      is_new = is_new && !solid[voxel + solid.index(side * Eigen::Array3i(bits & 1, bits >> 1 & 1, bits >> 2))];
    if (is_new) change += side.abs().sum() % 2 == 1 ? 1 : -1;
  }
  solid.set(voxel);
  return change;
}

/// Takes those parts of a morphological closing that plug a tunnel or join separate parts. The others would only put
/// webs between limbs.
void add_plugs(double radius, Voxels& solid) {
  std::vector<int> owners(solid.count(), -1);
  int part_count = 0;
  for (const std::vector<Index>& part : solid.parts()) {
    for (const Index at : part) owners[at] = part_count;
    ++part_count;
  }
  Voxels gaps = solid.dilated(radius).eroded(radius);
  gaps.remove(solid);
  const std::vector<Index> around = solid.steps(true);
  for (const std::vector<Index>& gap : gaps.parts()) {
    int change = 0, neighbour = -1;
    bool joins = false;
    for (const Index at : gap) {
      change += add_counting(solid, at);
      for (const Index step : around) {
        if (owners[at + step] < 0) continue;
        joins = joins || (neighbour >= 0 && neighbour != owners[at + step]);
        neighbour = owners[at + step];
      }
    }
    if (neighbour >= 0 && (joins || change > 0)) continue;
    for (const Index at : gap) solid.set(at, false);
  }
}

}  // namespace

Voxels make_solid(const Shape& shape, const SolidOptions& options) {
  const double spacing = options.spacing,
               margin = shape.clearance_shares.empty() ? std::min(options.clearance, spacing) : options.clearance;
  // Points in two voxels can be a diagonal nearer to each other than the centres are.
  const double rest = options.clearance > margin ? (options.clearance - margin) / spacing + std::sqrt(3.0) : 0;
  const double growth = std::max(rest, options.point_radius / spacing);
  Voxels solid(shape.dimension(), shape.half_sides.array() + margin + spacing * (growth + options.plug_radius + 1),
               spacing);
  parallel_for(
      shape.pieces.size(), options.threads,
      [&](size_t piece) {
        add_triangle(shape.piece(piece), std::min(margin, shape.clearance_share(piece) * options.clearance), solid);
      },
      256);
  if (growth >= 1) solid = solid.dilated(growth);
  for (int axis = 0; axis < shape.dimension(); ++axis) {
    if (has_axis(options.mirrors, axis)) solid.add(solid.mirrored(axis));
  }
  if (shape.dimension() == 3 && shape.kind != Shape::Kind::closed_surface) add_hidden(solid);
  const auto tidy = [&] {
    solid.make_manifold();
    if (shape.dimension() == 3 || shape.kind == Shape::Kind::curves) solid.fill_cavities();
  };
  tidy();
  // The smallest plug that closes a tunnel fills the least around it.
  for (int step = 1; step + 0.5 <= options.plug_radius; step += 1 + step / 3) {
    add_plugs(step + 0.5, solid);
    tidy();
  }
  return solid;
}

Planes find_mirror_planes(const Voxels& solid, Shape::Kind kind) {
  // The points of a cloud are scattered differently on the two sides.
  const double allowed = (kind == Shape::Kind::points ? 0.2 : 0.06) * static_cast<double>(solid.face_count());
  const Voxels near = solid.dilated(kind == Shape::Kind::points ? 2 : 1.5);
  Planes planes = 0;
  for (int axis = 0; axis < solid.dimension(); ++axis) {
    Voxels excess = solid.mirrored(axis);
    excess.remove(solid);
    if (static_cast<double>(excess.solid_count()) > allowed) continue;
    excess.remove(near);
    if (excess.solid_count() == 0) planes |= 1U << axis;
  }
  return planes;
}

std::vector<Vec3> core_points(const Voxels& solid, const SolidOptions& options) {
  const double depth = std::max(options.clearance, options.point_radius) / options.spacing + 2;
  Voxels layer = solid.eroded(depth);
  layer.remove(layer.eroded(1));
  std::vector<Vec3> points;
  for (Index at = 0; at < layer.count(); ++at) {
    if (layer[at]) points.push_back(layer.centre(at));
  }
  return points;
}

}  // namespace vbc::caging
