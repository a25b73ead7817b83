// A cage for a character. Its body is caged with its limbs spread, and each prop on its own, out of the body's way. The
// cage at rest is then the one that takes all of that back.
#include <map>

#include "base/geometry/trees/winding_tree.hpp"
#include "base/solvers/sparse.hpp"
#include "character/limb_spreading.hpp"
#include "vbc/caging.hpp"
#include "vbc/text.hpp"
#include "vbc/train.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/character.hpp"

namespace vbc {
namespace caging {
namespace {

constexpr int kBody = -1;

/// The body, or all that one joint carries as props.
struct Section {
  int joint;
  std::vector<int> rows;  // of the whole mesh
  Figure figure;

  [[nodiscard]] Box box() const {
    Box bounds;
    for (const Vec3& vertex : figure.vertices) bounds.extend(vertex);
    return bounds;
  }
};

/// By the joint of each vertex, with the body first.
std::vector<Section> split_figure(const Figure& whole, const std::vector<int>& joints) {
  std::map<int, Section> sections;
  std::vector<int> numbers;
  for (int row = 0; const int joint : joints) {
    auto found = sections.find(joint);
    if (found == sections.end())
      found = sections.emplace(joint, Section{joint, {}, {{}, {}, whole.skeleton, {}}}).first;
    numbers.push_back(static_cast<int>(found->second.rows.size()));
    found->second.figure.vertices.push_back(whole.vertices[row]);
    found->second.rows.push_back(row++);
  }
  for (const auto [a, b, c] : whole.triangles) {
    if (joints[a] == joints[b] && joints[a] == joints[c])
      sections.at(joints[a]).figure.triangles.push_back({numbers[a], numbers[b], numbers[c]});
  }
  std::vector<Section> listed;
  for (auto& [joint, section] : sections) {
    Weights& skin = section.figure.skin;
    if (whole.skin.rows() > 0) skin.resize(std::ssize(section.rows), whole.skin.cols());
    for (Eigen::Index row = 0; row < skin.rows(); ++row) {
      skin.startVec(row);
      for (Weights::InnerIterator entry(whole.skin, section.rows[row]); entry; ++entry)
        skin.insertBack(row, entry.col()) = entry.value();
    }
    skin.finalize();
    listed.push_back(std::move(section));
  }
  return listed;
}

/// What lies on or in the body, as eyes and teeth do, stays with it, so that it follows when the body is reshaped.
std::vector<Section> find_sections(const Figure& whole, const Pins& skeleton) {
  std::vector<int> joints(whole.vertices.size(), kBody);
  for (const int vertex : skeleton.prop_vertices)
    joints[vertex] = Weights::InnerIterator(skeleton.skin, vertex).index();
  std::vector<Section> sections = split_figure(whole, joints);
  if (sections.size() == 1 || sections[0].joint != kBody) return sections;
  const Figure& body = sections[0].figure;
  const SurfaceTree surface(body.vertices, body.triangles);
  const WindingTree winding(body.vertices, body.triangles);
  for (const Section& prop : std::span(sections).subspan(1)) {
    const auto embedded = std::ranges::count_if(prop.figure.vertices, [&](const Vec3& vertex) {
      return surface.nearest(vertex).distance < 0.01 || std::abs(winding.at(vertex)) > 0.5;
    });
    if (10 * embedded < 9 * std::ssize(prop.rows) && prop.box().sizes().maxCoeff() > 1e-4) continue;
    for (const int row : prop.rows) joints[row] = kBody;
  }
  return split_figure(whole, joints);
}

int prop_vertex_count(const Section& prop) {
  return std::min(8 + static_cast<int>(50 * prop.box().sizes().maxCoeff()), 40);
}

/// `count` is the most vertices, and `rings` the joints that get any.
CageMesh cage_section(const Section& section, CageOptions options, std::optional<int> count, const Pins& rings) {
  options.narrows = options.narrows.value_or(options.clearance == CageOptions().clearance);
  options.clearance = std::min(options.clearance / section.box().sizes().maxCoeff(), 1.0);
  options.vertices = count;
  options.mentions_touching = false;  // a pose names the joints that then drag each other
  options.skeleton = rings;
  Points points = to_points(section.figure.vertices);
  // A flat prop needs a solid cage too.
  int thinnest = 0;
  if (section.box().sizes().minCoeff(&thinnest) < 1e-3) {
    points.conservativeResize(points.rows() + 1, 3);
    points.bottomRows(1) = points.row(0) + 1e-3 * Eigen::RowVector3d::Unit(thinnest);
  }
  return make_cage(points, to_faces(section.figure.triangles, 3), options);
}

/// The cage's vertices that best take the spread body back to rest. Each starts where the nearest surface goes.
Points cage_at_rest(const CageMesh& spread, const Figure& body, const std::vector<Vec3>& rest, int threads) {
  const SurfaceTree surface(body.vertices, body.triangles);
  Points cage = Points::Zero(spread.vertices.rows(), 3);
  for (Eigen::Index row = 0; row < cage.rows(); ++row) {
    const Vec3 corner = spread.vertices.row(row);
    const auto [corners, shares, distance] = surface.nearest(corner);
    for (int k = 0; k < 3; ++k)
      cage.row(row) +=
          shares[k] * (rest[corners[k]] + body.turns[corners[k]].conjugate() * (corner - body.vertices[corners[k]]));
  }
  const Compute compute{Device::cpu, threads};
  const Eigen::SparseMatrix<double> weights = train(spread.to_cage(), {.preset = Preset::draft, .compute = compute})
                                                  .weights(to_points(body.vertices), {.compute = compute})
                                                  .cast<double>();
  SparseSolver solver("the cage at rest");
  // The shift keeps a vertex that has little say from flying off for a small gain.
  solver.factorise(weights.transpose() * weights,
                   2e-3 * static_cast<double>(weights.rows()) / static_cast<double>(cage.rows()));
  return cage + solver.solve(weights.transpose() * (to_points(rest) - weights * cage));
}

void append_rows(auto& all, const auto& more) {
  all.conservativeResize(all.rows() + more.rows(), 3);
  all.bottomRows(more.rows()) = more;
}

/// A file keeps single precision, and a model is the same before and after it is saved.
Vec3 as_stored(const Vec3& point) { return to_double(to_float(point)); }

}  // namespace
}  // namespace caging

Cage make_character_cage(const Points& vertices, const Faces& faces, const CageOptions& options) {
  using namespace caging;
  Pins skeleton = options.skeleton;
  check_pins(skeleton);
  if (skeleton.skin.rows() > 0 && skeleton.skin.rows() != vertices.rows())
    fail("the skin has ", skeleton.skin.rows(), " rows, but the mesh has ", vertices.rows(), " vertices");
  const auto plain = [&] {
    Cage cage = make_cage(vertices, faces, options).to_cage();
    if (skeleton.rest.rows() == 0) return cage;
    std::vector<Vec3> points =
        skeleton.skin.rows() > 0 ? cage.data().box.to_unit(vertices, "the mesh's vertices") : std::vector<Vec3>();
    std::ranges::transform(points, points.begin(), as_stored);
    return with_character(cage, {skeleton, {points, points.empty() ? std::vector<Facet>() : to_facets(faces)}});
  };
  if (skeleton.rest.rows() == 0 || faces.rows() == 0 || faces.cols() != 3) return plain();
  check_points(vertices, 2, "the mesh's vertices");
  check_faces(faces, vertices.rows());
  const UnitBox frame = UnitBox::around(vertices, {faces.data(), faces.data() + faces.size()});
  if (frame.dimension != 3) return plain();

  const Figure whole{frame.to_unit(vertices, "the mesh's vertices"),
                     to_facets(faces),
                     {frame.to_unit(skeleton.rest, "the joints"), skeleton.parents},
                     skeleton.skin};
  std::vector<Section> sections = find_sections(whole, skeleton);
  int for_props = 0;
  for (const Section& section : sections) for_props += section.joint == kBody ? 0 : prop_vertex_count(section);
  if (2 * for_props > options.vertices.value_or(kMaxCageVertices)) {
    sections = split_figure(whole, std::vector(whole.vertices.size(), kBody));
    for_props = 0;
  }
  const std::vector<Vec3> body_at_rest = sections[0].figure.vertices;
  const bool is_spread = sections[0].joint == kBody && spread_limbs(sections[0].figure, options.threads);
  if (!is_spread && sections.size() == 1) return plain();

  // The props stand in a row along the axis in which the character is thinnest, which keeps its mirror plane.
  int axis = 0;
  (vertices.colwise().maxCoeff() - vertices.colwise().minCoeff()).minCoeff(&axis);
  Points spread_cage(0, 3), rest_cage(0, 3);
  Faces facets(0, 3);
  std::vector<int> prop_joints;
  std::vector<Vec3> moved = whole.vertices;
  std::vector<Eigen::Quaterniond> turns(moved.size(), Eigen::Quaterniond::Identity());
  for (const Section& section : sections) {
    const bool is_body = section.joint == kBody;
    std::optional<int> count = options.vertices;
    if (count) *count -= for_props;
    const CageMesh own =
        is_body ? cage_section(section, options, count, {to_points(section.figure.skeleton.joints), skeleton.parents})
                : cage_section(section, options, prop_vertex_count(section), {});
    Vec3 shift = Vec3::Zero();
    if (spread_cage.rows() > 0)
      shift[axis] = spread_cage.col(axis).maxCoeff() + 0.15 - own.vertices.col(axis).minCoeff();
    append_rows(facets, Faces(own.faces.array() + static_cast<int>(rest_cage.rows())));
    append_rows(spread_cage, Points(own.vertices.rowwise() + shift.transpose()));
    append_rows(rest_cage,
                is_body && is_spread ? cage_at_rest(own, section.figure, body_at_rest, options.threads) : own.vertices);
    prop_joints.resize(rest_cage.rows(), section.joint);
    for (size_t at = 0; at < section.rows.size(); ++at) {
      moved[section.rows[at]] = section.figure.vertices[at] + shift;
      if (is_body) turns[section.rows[at]].coeffs() = section.figure.turns[at].coeffs().cast<float>().cast<double>();
    }
  }

  const Cage cage = to_cage(cage_from_facets(frame.from_unit(to_vectors(rest_cage)), facets, {}));
  const auto in_cage_box = [&](const std::vector<Vec3>& points) {
    std::vector<Vec3> scaled = cage.data().box.to_unit(frame.from_unit(points), "the mesh's vertices");
    std::ranges::transform(scaled, scaled.begin(), as_stored);
    return scaled;
  };
  Spread spread{to_cage(cage_from_facets(to_points(in_cage_box(to_vectors(spread_cage))), facets, {})),
                in_cage_box(moved), std::move(turns)};
  return with_character(
      cage,
      {std::move(skeleton), {in_cage_box(whole.vertices), whole.triangles}, std::move(spread), std::move(prop_joints)});
}

}  // namespace vbc
