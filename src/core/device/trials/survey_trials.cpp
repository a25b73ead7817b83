#include "device/trials/survey_trials.hpp"

#include "weights/field/placement/node_set.hpp"
#include "weights/simplices/selection.hpp"

namespace vbc {
namespace {

/// A prism over a V, whose arms are foreign to each other. It has no symmetry, so no rounding decides a tie.
Cage forked_cage() {
  const Points corners{{0, 0, 0},           {0.53, 2.1, 0.03},  {0.11, 2.2, 0.02},   {0.02, 0.7, 0.05},
                       {-0.09, 2.07, 0.01}, {-0.5, 1.9, 0.04},  {0.03, 0.04, 0.6},   {0.55, 2.13, 0.57},
                       {0.13, 2.24, 0.63},  {0.01, 0.74, 0.61}, {-0.08, 2.02, 0.66}, {-0.52, 1.95, 0.59}};
  std::vector<std::vector<int>> faces{{3, 2, 1, 0}, {5, 4, 3, 0}, {6, 7, 8, 9}, {6, 9, 10, 11}};
  for (int corner = 0; corner < 6; ++corner)
    faces.push_back({corner, (corner + 1) % 6, (corner + 1) % 6 + 6, corner + 6});
  return {corners, faces};
}

}  // namespace

std::vector<float> placed_nodes(const TrialDevice& device) {
  const Cage cage = forked_cage();
  const NodeSet set = place_nodes(cage.data(), *device.backend->surveyor(cage.data().domain.arrays(), 1),
                                  {.spacing = 1, .fewest = 40, .most = 100});
  std::vector<float> values;
  for (size_t node = 0; node < set.nodes.size(); ++node) {
    values.push_back(set.nodes[node].volume / set.nodes[0].volume);
    values.push_back(0);
    for (const auto [patch, cuts_ball] : set.foreign.row(node))
      values.back() += static_cast<float>(patch + 1) + cuts_ball;
  }
  return values;
}

std::vector<float> chosen_simplices(const TrialDevice& device) {
  const Cage cage = forked_cage();
  const Domain& domain = cage.data().domain;
  const auto surveyor = device.backend->surveyor(domain.arrays(), 1);
  std::vector<float> values;
  // All of them and then a sample, with so few chosen that some must be added for the points.
  for (const int most : {1000, 0}) {
    const Settings::Simplices settings{.selection = Settings::Selection::shortest,
                                       .per_vertex = 1,
                                       .coverage_samples = 0,
                                       .max_candidates = most,
                                       .triangulations = 2};
    std::vector<Vec3> points;
    for (const Vec3& vertex : domain.vertices())
      points.emplace_back(0.63 * vertex + 0.18 * domain.vertices()[0] + 0.19 * domain.vertices()[9]);
    const Selection selection = select_simplices(domain, *surveyor, settings, points, 1);
    values.push_back(static_cast<float>(selection.candidate_count));
    for (const Simplex& simplex : selection.simplices) values.insert(values.end(), simplex.begin(), simplex.end());
  }
  return values;
}

}  // namespace vbc
