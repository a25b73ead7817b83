#include "simplify/simplify.hpp"

#include <algorithm>
#include <numbers>
#include <queue>

#include "host/parallel.hpp"
#include "shape/check.hpp"
#include "shape/distance.hpp"
#include "simplify/collisions.hpp"
#include "vbc/watch.hpp"

namespace vbc::caging {
namespace {

constexpr double kAnyCost = std::numeric_limits<double>::infinity();

}  // namespace

Simplifier::Simplifier(Surface surface, const Obstacles& obstacles, Rings rings, const Geodesics* geodesics,
                       double clearance, double spacing, int threads)
    : surface_(std::move(surface)),
      obstacles_(obstacles),
      rings_(std::move(rings)),
      webs_(surface_, geodesics),
      rules_{.clearance = clearance,
             .gap = std::min(0.002, 0.05 * spacing),
             .stiffness = 0.002,
             .step = 0.4,
             .least_angle = (kLeastAngleDegrees + 0.25) * kDegree,
             .slack = 0.003,
             .rings = &rings_,
             .webs = &webs_},
      threads_(threads) {}

/// The volume that the edge's middle lies off the faces around it, and a little for its length.
double Simplifier::estimate(int first, int second) const {
  const Vec3 half = (surface_.position(second) - surface_.position(first)) / 2;
  double cost = std::pow(half.norm(), surface_.dimension());
  for (const int vertex : {first, second}) {
    for (const int face : surface_.faces_at(vertex))
      cost += std::abs(facet_normal(surface_.corners(face), surface_.dimension()).dot(half)) / 6;
  }
  return cost;
}

void Simplifier::thin_out(int vertex_count) {
  // Wide angles now leave room for the edits to come.
  Rules rules = rules_;
  rules.step = 0.1;
  rules.least_angle = 16 * kDegree;
  rules.slack = 0.02;
  rules.webs = nullptr;
  for (int before = INT_MAX; surface_.vertex_count() > vertex_count && surface_.vertex_count() < 0.99 * before;) {
    before = surface_.vertex_count();
    using Entry = std::tuple<double, int, int>;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
    for (const auto& [first, second] : surface_.edges()) queue.emplace(estimate(first, second), first, second);
    for (const int goal = std::max(vertex_count, before * 2 / 3); !queue.empty() && surface_.vertex_count() > goal;) {
      check_cancelled();
      const auto [cost, first, second] = queue.top();
      queue.pop();
      if (!surface_.has_edge(first, second)) continue;
      if (const double now = estimate(first, second); now > 1.2 * cost) {
        queue.emplace(now, first, second);
        continue;
      }
      const std::optional<Edit> edit = surface_.collapse(first, second);
      const std::optional<Placement> placement = edit ? place(surface_, obstacles_, *edit, rules) : std::nullopt;
      // The estimate knows nothing of webs, so one that would add much waits for the search.
      if (!placement || webs_.cost(surface_, *edit, placement->apex) > std::max(cost, 1e-6)) continue;
      apply(*edit, placement->apex);
      for (const int other : surface_.neighbours(first)) queue.emplace(estimate(first, other), first, other);
    }
    surface_.rebuild_grid();
  }
}

/// The edits that can be placed, the cheapest first. A collapse's cost is for each vertex that it saves.
std::vector<Simplifier::Proposal> Simplifier::propose(std::vector<Edit> edits, double budget) const {
  std::vector<std::optional<Placement>> placements(edits.size());
  parallel_for(edits.size(), threads_, [&](size_t index) {
    const Edit& edit = edits[index];
    const int saving = edit.merged == edit.apex ? 1 : surface_.saving(edit.apex, edit.merged);
    placements[index] = place(surface_, obstacles_, edit, rules_, budget * saving);
    if (placements[index]) placements[index]->cost /= saving;
  });
  std::vector<Proposal> proposals;
  for (size_t index = 0; index < edits.size(); ++index) {
    if (const std::optional<Placement>& placement = placements[index])
      proposals.push_back({std::move(edits[index]), *placement});
  }
  std::ranges::stable_sort(proposals, {}, [](const Proposal& proposal) { return proposal.placement.cost; });
  return proposals;
}

void Simplifier::apply(const Edit& edit, const Vec3& apex) {
  rings_.follow(surface_, edit);
  webs_.follow(edit, apex);
  surface_.apply(edit, apex);
}

/// Proposals are made side by side, so an earlier one may have got in the way.
bool Simplifier::carry_out(const Proposal& proposal) {
  std::vector<HalfSpace> unused;
  if (!surface_.is_current(proposal.edit) || !rings_.allow(surface_, proposal.edit) ||
      !is_free_of_collisions(surface_, proposal.edit, proposal.placement.apex, rules_.gap, unused))
    return false;
  apply(proposal.edit, proposal.placement.apex);
  return true;
}

bool Simplifier::collapse_some(int vertex_count) {
  std::vector<Edit> edits;
  for (const auto& [first, second] : surface_.edges()) {
    if (std::optional<Edit> edit = surface_.collapse(first, second)) edits.push_back(std::move(*edit));
  }
  // The dearer ones wait for the next round, in which cheap ones that are blocked now are free again.
  const size_t wanted = 1 + static_cast<size_t>(0.15 * static_cast<double>(edits.size()));
  std::vector<Proposal> proposals = propose(edits, budget_);
  if (2 * proposals.size() < wanted && budget_ < kAnyCost) proposals = propose(std::move(edits), kAnyCost);
  if (proposals.empty()) return false;
  const size_t cheap_count = std::min(wanted, proposals.size());
  budget_ = std::max(1.4 * proposals[cheap_count - 1].placement.cost, 0.0);
  const int before = surface_.vertex_count();
  const int goal = std::max(vertex_count, static_cast<int>(before * 0.92));
  for (size_t index = 0; index < cheap_count && surface_.vertex_count() > goal; ++index) carry_out(proposals[index]);
  return surface_.vertex_count() < before;
}

void Simplifier::move_vertices(std::vector<int> waiting) {
  while (!waiting.empty()) {
    // Vertices that share no face move at once.
    std::vector<Edit> edits;
    std::vector<bool> is_held(waiting.back() + 1);
    std::erase_if(waiting, [&](int vertex) {
      if (is_held[vertex]) return false;
      for (const int other : surface_.neighbours(vertex)) {
        if (other < std::ssize(is_held)) is_held[other] = true;
      }
      if (std::optional<Edit> edit = surface_.move(vertex)) edits.push_back(std::move(*edit));
      return true;
    });
    for (const Proposal& proposal : propose(std::move(edits), 0)) carry_out(proposal);
  }
}

void Simplifier::flip_edges(const std::vector<int>& vertices) {
  if (surface_.dimension() == 2) return;
  std::vector<Edit> edits;
  for (const int vertex : vertices) {
    for (const int face : surface_.faces_at(vertex)) {
      std::optional<Edit> edit = surface_.flip(vertex, face);
      // Most flips are hopeless, which shows before the vertex moves.
      const double size = area_normal(surface_.corners(face)).norm();
      if (edit && cost_of(surface_, *edit, surface_.position(vertex), rules_) < 0.005 * size * std::sqrt(size))
        edits.push_back(std::move(*edit));
    }
  }
  for (const Proposal& proposal : propose(std::move(edits), 0)) carry_out(proposal);
}

void Simplifier::tighten(int passes) {
  for (int pass = 0; pass < passes; ++pass) {
    flip_edges(surface_.vertices());
    move_vertices(surface_.vertices());
  }
}

void Simplifier::open_webs(int passes) {
  // Their price changes in steps, and would hold back the moves that lead to a lower one.
  const Rules usual = rules_;
  rules_.webs = nullptr;
  rules_.stiffness *= 0.1;
  for (int pass = 0; pass < passes; ++pass) {
    const std::vector<int> vertices = webs_.around(surface_, std::max(0.02, 0.6 * webs_.worst(surface_).first));
    if (vertices.empty()) break;
    // In a narrow gap a long step often fails where a short one does not.
    rules_.step = usual.step * std::array{1.0, 0.3, 0.1}[pass % 3];
    flip_edges(vertices);
    move_vertices(vertices);
  }
  rules_ = usual;
}

bool Simplifier::reduce(int vertex_count) {
  const double usual_stiffness = rules_.stiffness;
  while (surface_.vertex_count() > vertex_count) {
    surface_.rebuild_grid();
    const bool collapsed = collapse_some(vertex_count);
    tighten(1);
    open_webs(3);
    if (collapsed) continue;
    // A rounder, looser cage has edges that can go.
    rules_.stiffness *= 4;
    if (rules_.stiffness > 1) break;
    tighten(3);
  }
  rules_.stiffness = usual_stiffness;
  return surface_.vertex_count() <= vertex_count;
}

}  // namespace vbc::caging
