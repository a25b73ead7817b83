#include "weights/field/placement/node_set.hpp"

#include <algorithm>

#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/field/placement/cells.hpp"
#include "weights/field/placement/foreign_patches.hpp"

namespace vbc {
namespace {

/// A node reaches this many cells, which is enough for the nodes to surround each point smoothly.
constexpr double kNodeRadius = 2.1;
/// A node nearer to the boundary than this many cells is left out, and up to kFullDepth it counts less.
constexpr double kLeastDepth = 0.1, kFullDepth = 0.7;

/// In spacings. With less, there could be points that neither nodes nor faces surround.
constexpr double kLeastFaceRadius = 2.5;
/// In a round cage each node has weights for all vertices, so nodes times vertices are kept below this.
constexpr double kMostWeights = 4e7;

/// The spacing of a patch is the geometric mean of its corners'.
double spacing_of(const Facet& corners, const std::vector<float>& spacings, int dimension) {
  double product = 1;
  for (int k = 0; k < dimension; ++k) product *= spacings[corners[k]];
  return std::pow(product, 1.0 / dimension);
}

/// How many cells lie along the boundary. Each has a few more behind it.
double boundary_cells(const Domain& domain, const std::vector<float>& spacings) {
  const int dimension = domain.dimension();
  double count = 0;
  for (const Facet& facet : domain.facets()) {
    const double area = facet_normal(corners_of(domain.vertices(), facet), dimension).norm() / (dimension - 1);
    count += area / std::pow(spacing_of(facet, spacings, dimension), dimension - 1);
  }
  return count;
}

std::vector<Node> nodes_in(const std::vector<Cell>& cells, int dimension) {
  std::vector<Node> nodes;
  for (const Cell& cell : cells) {
    if (cell.depth < kLeastDepth * cell.size) continue;
    const double t = std::min(1.0, cell.depth / (kFullDepth * cell.size));
    nodes.push_back({to_float(cell.centre), static_cast<float>(kNodeRadius * cell.size),
                     static_cast<float>(std::pow(cell.size, dimension) * t * (2 - t))});
  }
  return nodes;
}

void scale(std::vector<float>& spacings, double factor) {
  for (float& spacing : spacings) spacing = static_cast<float>(spacing * factor);
}

/// Scales the spacings to the settings' number of nodes, and sets the nodes below all mirror planes.
void fit_to_budget(const Domain& domain, const kernels::Surveyor& surveyor, const Settings::Nodes& settings,
                   NodeSet& set) {
  const int dimension = domain.dimension();
  const double most = std::min<double>(settings.most, kMostWeights / domain.vertex_count());
  // A first guess keeps the trials cheap. Cells along the boundary number the inverse spacing to the dimension − 1.
  const double layers = 1 + 1 / std::max(settings.growth, 0.05), along = boundary_cells(domain, set.spacings);
  scale(set.spacings, std::pow(std::max(1.0, along * layers / most), 1.0 / (dimension - 1)));
  constexpr int kMostTrials = 6;
  for (int trial = 1;; ++trial) {
    set.cells = cover_with_cells(domain, surveyor, set.spacings, settings.growth, set.mirrors);
    set.nodes = nodes_in(set.cells, dimension);
    const auto count = static_cast<double>(set.nodes.size() << set.mirrors.size());
    // A cage with hardly any inside has many cells and few nodes, and finer cells would not change that.
    const double filled = std::max(count, static_cast<double>(set.cells.size() << set.mirrors.size()) / 4);
    const double excess =
        count > most ? count / most : std::min(1.0, filled / std::clamp<double>(settings.fewest, 1, most));
    if (trial == kMostTrials || (excess > 0.85 && excess < 1.25)) return;
    scale(set.spacings, std::pow(std::max(excess, 0.02), 1 / (dimension - 0.5)));
  }
}

void add_mirror_images(const Domain& domain, NodeSet& set) {
  for (const Mirror& mirror : set.mirrors) {
    const std::vector<int> images = patch_images(set.patches, mirror, domain.dimension());
    for (size_t node = 0, count = set.nodes.size(); node < count; ++node) {
      Node image = set.nodes[node];
      image.position = to_float(mirror.reflect(domain, to_double(image.position)));
      set.nodes.push_back(image);
      // By index, since adding moves the entries.
      for (size_t at = set.foreign.starts[node]; at < set.foreign.starts[node + 1]; ++at)
        set.foreign.add({images[set.foreign.entries[at].column], set.foreign.entries[at].value});
      set.foreign.end_row();
    }
  }
}

}  // namespace

NodeSet place_nodes(const CageData& cage, const kernels::Surveyor& surveyor, const Settings::Nodes& settings) {
  const Domain& domain = cage.domain;
  const Phase phase(kPlacingNodes);
  NodeSet set;
  if (settings.symmetry) set.mirrors = find_mirrors(cage);
  set.spacings = local_lengths(domain, set.mirrors);
  scale(set.spacings, settings.spacing);
  const double wanted = set.spacings[0];
  fit_to_budget(domain, surveyor, settings, set);
  // Where the budget has changed the spacing, the faces' radius follows it only half way.
  const double refinement = std::max(std::sqrt(wanted / set.spacings[0]), kLeastFaceRadius / settings.face_radius);
  set.patches = symmetric_patches(domain, set.mirrors);
  for (Patch& patch : set.patches)
    patch.radius = static_cast<float>(refinement * settings.face_radius *
                                      spacing_of(patch.corners, set.spacings, domain.dimension()));
  set.foreign = foreign_patches(domain, surveyor, set.patches, set.nodes);
  add_mirror_images(domain, set);
  return set;
}

double suitable_sweeps(const Domain& domain, const NodeSet& set) {
  double volume = 0, area = 0;
  for (const Node& node : set.nodes) volume += node.volume;
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet)
    area += facet_normal(domain.corners(facet), domain.dimension()).norm() / (domain.dimension() - 1);
  const double spacing = std::pow(area / boundary_cells(domain, set.spacings), 1.0 / (domain.dimension() - 1));
  const double thickness = volume / area / spacing;
  // A sweep spreads the weights by about a spacing, and such distances add up as their squares. Harmonic coordinates
  // have longer tails in a thick cage, so there the weights can afford to spread further still.
  constexpr double kMostSweeps = 6;
  return std::clamp(std::round(thickness * thickness * std::max(0.4, thickness / 6.5)), 1.0, kMostSweeps);
}

void check_nodes(const Domain& domain, const NodeSet& set) {
  const auto is_length = [](float length) { return length > 1e-7F && length < 100; };
  const auto is_vertex = [&](int vertex) { return vertex >= 0 && vertex < domain.vertex_count(); };
  if (std::ssize(set.spacings) != domain.vertex_count() || !std::ranges::all_of(set.spacings, is_length))
    fail("the nodes' spacings do not fit the cage");
  for (const Patch& patch : set.patches) {
    if (!std::ranges::all_of(patch.corners, is_vertex) || !has_area(domain, patch.corners) ||
        !is_length(patch.radius) || !(patch.share > 0 && patch.share <= 2))
      fail("a patch of the boundary is out of range");
  }
  if (set.patches.empty()) fail("there are no patches of the boundary");
  for (const Node& node : set.nodes) {
    if (!domain.bounds().contains(to_double(node.position)) || !is_length(node.radius) ||
        !(node.volume > 0 && node.volume < 100))
      fail("a node is out of range");
  }
  const auto is_patch = [&](int32_t patch) { return patch >= 0 && patch < std::ssize(set.patches); };
  if (set.foreign.size() != set.nodes.size() ||
      !std::ranges::all_of(set.foreign.entries, is_patch, &kernels::Term::column))
    fail("the nodes' foreign patches are out of range");
  const auto is_mirror = [&](const Mirror& mirror) {
    return mirror.axis >= 0 && mirror.axis < domain.dimension() &&
           is_mirror_map(mirror.vertices, domain.vertex_count());
  };
  if (std::ssize(set.mirrors) > domain.dimension() || set.nodes.size() % (size_t{1} << set.mirrors.size()) != 0 ||
      !std::ranges::all_of(set.mirrors, is_mirror))
    fail("the mirror planes do not fit the cage");
}

}  // namespace vbc
