// A match grows from one pair of edges, a face at a time, and backs up where it meets a contradiction.
#include "matching/face_matching.hpp"

#include <algorithm>
#include <set>
#include <utility>

namespace vbc::io {
namespace {

/// Other diagonals allow many false matches, which distort much. So distortion counts more against motion there.
constexpr double kDistortionFactor = 2, kRecutDistortionFactor = 10;
constexpr size_t kLargestPolygon = 10, kLargestRecut = 6;

double length_distortion(const Hull& rest, const Hull& pose, int from, int to, int posed_from, int posed_to) {
  const double ratio = ((pose.vertices[posed_from] - pose.vertices[posed_to]).squaredNorm() + 1e-12) /
                       ((rest.vertices[from] - rest.vertices[to]).squaredNorm() + 1e-12);
  return std::pow(std::log(ratio) / 2, 2);
}

/// Faces that make a disc, and its corners: from one end of the edge where it starts, the long way round to the other.
/// In 2D it is one edge, from the vertex where it starts.
struct Patch {
  std::vector<int> faces, corners;
};

class Side {
 public:
  explicit Side(const Hull& polygons)
      : polygons_(polygons), faces_at_(polygons.vertices.size()), is_used_(polygons.faces.size()) {
    for (int face = 0; face < std::ssize(polygons.faces); ++face) {
      for (const int corner : polygons.faces[face]) faces_at_[corner].push_back(face);
    }
  }

  [[nodiscard]] bool is_used(size_t face) const { return is_used_[face]; }
  void use(const Patch& patch, bool used) {
    for (const int face : patch.faces) is_used_[face] = used;
  }

  /// An unused face at the edge, other than those `taken`. In 2D, `from` and `to` are the same.
  [[nodiscard]] std::optional<Patch> face_at(int from, int to, const std::vector<int>& taken = {}) const {
    for (const int face : faces_at_[from]) {
      if (is_used_[face] || std::ranges::count(taken, face) > 0) continue;
      std::vector<int> corners = polygons_.faces[face];
      std::ranges::rotate(corners, std::ranges::find(corners, from));
      if (corners[1] == to) std::reverse(corners.begin() + 1, corners.end());
      if (from == to || corners.back() == to) return Patch{{face}, std::move(corners)};
    }
    return std::nullopt;
  }

  /// All ways to grow a patch by triangles until it has `size` corners.
  void grow(const Patch& patch, size_t size, std::vector<Patch>& patches, size_t first_side = 0) const {
    if (patch.corners.size() == size) return patches.push_back(patch);
    for (size_t side = first_side; side + 1 < patch.corners.size(); ++side) {
      const std::optional<Patch> next = face_at(patch.corners[side], patch.corners[side + 1], patch.faces);
      if (!next || next->corners.size() != 3 || std::ranges::count(patch.corners, next->corners[1]) > 0) continue;
      Patch larger = patch;
      larger.faces.push_back(next->faces[0]);
      larger.corners.insert(larger.corners.begin() + static_cast<std::ptrdiff_t>(side) + 1, next->corners[1]);
      grow(larger, size, patches, side);
    }
  }

 private:
  const Hull& polygons_;
  std::vector<std::vector<int>> faces_at_;
  std::vector<bool> is_used_;
};

class Matcher {
 public:
  Matcher(const Hull& rest, const Hull& pose)
      : rest_(rest),
        pose_(pose),
        rest_side_(rest),
        pose_side_(pose),
        pairs_(rest.vertices.size(), -1),
        is_paired_(pose.vertices.size()) {}

  bool agrees(const std::vector<int>& pairs, size_t largest_recut) {
    pairs_ = pairs;
    largest_recut_ = largest_recut;
    for (size_t face = 0; face < rest_.faces.size(); ++face) {
      if (rest_side_.is_used(face)) continue;
      front_.clear();
      push_sides(rest_.faces[face]);
      steps_left_ = step_budget();
      if (!extend(-1)) return false;
    }
    return uses_all_of_pose();
  }

  FaceMatch match() {
    for (size_t face = 0; face < rest_.faces.size(); ++face) {
      if (!rest_side_.is_used(face) && !match_piece(rest_.faces[face])) break;
    }
    for (const std::vector<int>& face : rest_.faces) {
      if (std::ranges::any_of(face, [&](int vertex) { return pairs_[vertex] < 0; })) return {};
    }
    return uses_all_of_pose() ? FaceMatch{pairs_, is_ambiguous_} : FaceMatch();
  }

 private:
  using Edge = std::pair<int, int>;
  struct Step {
    Patch rest, pose;
    double cost = 0;
    std::vector<int> paired = {};  // the rest's vertices that it was the first to pair
  };
  struct Seed {
    double cost;
    Edge rest, pose;
    int face;  // of the pose
  };

  [[nodiscard]] int64_t step_budget() const { return 20 * std::ssize(rest_.faces) + 200; }

  [[nodiscard]] bool uses_all_of_pose() const {
    for (size_t face = 0; face < pose_.faces.size(); ++face) {
      if (!pose_side_.is_used(face)) return false;
    }
    return true;
  }

  static std::vector<Edge> sides_of(const std::vector<int>& corners) {
    std::vector<Edge> sides;
    sides.reserve(corners.size());
    for (size_t k = 0; k < corners.size(); ++k)
      sides.emplace_back(corners[k], corners[corners.size() == 2 ? k : (k + 1) % corners.size()]);
    return sides;
  }
  void push_sides(const std::vector<int>& corners) { std::ranges::copy(sides_of(corners), std::back_inserter(front_)); }

  [[nodiscard]] double motion(int vertex, int posed) const {
    return (rest_.vertices[vertex] - pose_.vertices[posed]).squaredNorm();
  }

  /// The ways to pair the faces beyond an edge that contradict nothing.
  void add_steps(const Patch& rest, const Patch& pose, std::vector<Step>& steps) const {
    const auto offer = [&](size_t size) {
      std::vector<Patch> rest_patches, pose_patches;
      rest_side_.grow(rest, size, rest_patches);
      pose_side_.grow(pose, size, pose_patches);
      for (const Patch& from : rest_patches) {
        for (const Patch& to : pose_patches) {
          // If the first triangles are alike, they are a step of their own.
          const auto apex_of = [](const Patch& whole, const Patch& first) {
            return std::ranges::find(whole.corners, first.corners[1]) - whole.corners.begin();
          };
          if (from.faces.size() > 1 && to.faces.size() > 1 && apex_of(from, rest) == apex_of(to, pose)) continue;
          double cost = from.faces.size() > 1 ? irregularity(rest_, from.corners) : 0;
          bool fits = true;
          for (size_t k = 0; k < size; ++k) {
            const int vertex = from.corners[k], posed = to.corners[k];
            fits = fits && (pairs_[vertex] < 0 ? !is_paired_[posed] : pairs_[vertex] == posed);
            // A polygon's diagonals show the shear of a match that is twisted by one vertex.
            for (size_t other = 0; other < k; ++other)
              cost += length_distortion(rest_, pose_, vertex, from.corners[other], posed, to.corners[other]) /
                      static_cast<double>(size);
          }
          const auto is_this = [&](const Step& step) {
            return step.rest.corners == from.corners && step.pose.corners == to.corners;
          };
          if (fits && std::ranges::none_of(barred_, is_this)) steps.push_back({from, to, cost});
        }
      }
    };
    const auto [fewer, more] = std::minmax({rest.corners.size(), pose.corners.size()});
    if (fewer == more || (fewer == 3 && more <= kLargestPolygon)) offer(more);
    for (size_t size = 4; size <= largest_recut_ && pose.corners.size() == 3 && rest.corners.size() == 3; ++size)
      offer(size);
  }

  void pair_up(int vertex, int posed, Step& step) {
    if (pairs_[vertex] >= 0) return;
    pairs_[vertex] = posed;
    is_paired_[posed] = true;
    step.paired.push_back(vertex);
  }

  void take(Step step) {
    step.paired.clear();
    for (size_t k = 0; k < step.rest.corners.size(); ++k) pair_up(step.rest.corners[k], step.pose.corners[k], step);
    rest_side_.use(step.rest, true);
    pose_side_.use(step.pose, true);
    taken_.push_back(std::move(step));
  }

  void undo_to(size_t count) {
    for (; taken_.size() > count; taken_.pop_back()) {
      for (const int vertex : taken_.back().paired) is_paired_[std::exchange(pairs_[vertex], -1)] = false;
      rest_side_.use(taken_.back().rest, false);
      pose_side_.use(taken_.back().pose, false);
    }
  }

  /// Pairs all faces beyond the front's edges, starting with that face of the pose or, for -1, with any. The pose may
  /// lack some, where the rest's holes were closed.
  bool extend(int first_face) {
    struct Choice {
      size_t edge, front_size, taken_count;
      std::vector<Step> left;  // the best last
    };
    std::vector<Choice> choices;
    for (size_t next = 0; next < front_.size(); ++next) {
      const auto [from, to] = front_[next];
      const std::optional<Patch> rest = rest_side_.face_at(from, to),
                                 pose = pose_side_.face_at(pairs_[from], pairs_[to]);
      if (!pose) continue;
      // At the first edge, the faces on both sides are still unused.
      std::vector<Step> steps;
      for (const std::optional<Patch>& side : {pose, pose_side_.face_at(pairs_[from], pairs_[to], pose->faces)}) {
        if (rest && side && (next > 0 || first_face < 0 || side->faces[0] == first_face))
          add_steps(*rest, *side, steps);
      }
      std::ranges::stable_sort(steps, std::greater(), &Step::cost);
      choices.push_back({next, front_.size(), taken_.size(), std::move(steps)});
      while (!choices.empty() && choices.back().left.empty()) choices.pop_back();
      if (choices.empty() || --steps_left_ < 0) return false;
      Choice& choice = choices.back();
      next = choice.edge;
      front_.resize(choice.front_size);
      undo_to(choice.taken_count);
      push_sides(choice.left.back().rest.corners);
      take(std::move(choice.left.back()));
      choice.left.pop_back();
    }
    return true;
  }

  [[nodiscard]] std::vector<Seed> seeds_for(const std::vector<int>& face) const {
    std::vector<Seed> seeds;
    for (size_t other = 0; other < pose_.faces.size(); ++other) {
      if (pose_side_.is_used(other)) continue;
      for (const auto& [posed_from, posed_to] : sides_of(pose_.faces[other])) {
        // Any one side may be a diagonal that the pose lacks.
        for (const auto& [from, to] : sides_of(face)) {
          const double stretched =
              kRecutDistortionFactor * length_distortion(rest_, pose_, from, to, posed_from, posed_to);
          for (const Edge& posed : std::set{Edge(posed_from, posed_to), Edge(posed_to, posed_from)})
            seeds.push_back({motion(from, posed.first) + motion(to, posed.second) + stretched,
                             {from, to},
                             posed,
                             static_cast<int>(other)});
        }
      }
    }
    // An exporter that keeps the order of the faces starts with the same one.
    const int first = seeds.empty() ? -1 : seeds[0].face;
    std::ranges::stable_sort(seeds, {}, [&](const Seed& seed) { return std::pair(seed.face != first, seed.cost); });
    return seeds;
  }

  struct Score {
    size_t face_count = 0;
    double cost = 0, distortion = 0;
    bool keeps_order = false;
    std::vector<int> pairs;
  };

  /// A polygon's triangles may follow each other, or all first ones may come before all second ones.
  [[nodiscard]] bool keeps_order(size_t first) const {
    std::vector<std::array<int, 3>> faces;
    for (const Step& step : std::span(taken_).subspan(first + 1)) {
      const auto [earliest, latest] = std::ranges::minmax(step.pose.faces);
      faces.push_back({std::ranges::min(step.rest.faces), earliest, latest});
    }
    std::ranges::sort(faces);
    const auto is_sorted_by = [&](int end) {
      return std::ranges::is_sorted(faces, {}, [&](const auto& face) { return face[end]; });
    };
    return faces.size() > 3 && is_sorted_by(1) && is_sorted_by(2);
  }

  /// Of the steps from `first` on.
  [[nodiscard]] Score score(size_t first) const {
    double moved = 0, distorted = 0, vertex_count = 0, volume = 0, posed_volume = 0;
    bool is_recut = false;
    size_t faces = 0;
    for (const Step& step : std::span(taken_).subspan(first)) {
      for (const int vertex : step.paired) moved += motion(vertex, pairs_[vertex]);
      vertex_count += static_cast<double>(step.paired.size());
      distorted += step.cost;
      is_recut |= step.rest.faces.size() > 1 || step.pose.faces.size() > 1;
      faces += step.rest.faces.size();
      for (const int face : step.rest.faces) {
        const int a = rest_.faces[face][0], b = rest_.faces[face][1], c = rest_.faces[face].back();
        volume += rest_.vertices[a].cross(rest_.vertices[b]).dot(rest_.vertices[c]);
        posed_volume += pose_.vertices[pairs_[a]].cross(pose_.vertices[pairs_[b]]).dot(pose_.vertices[pairs_[c]]);
      }
    }
    // A symmetric cage matches its mirror image too, which would turn the mesh inside out.
    const double mirrored = rest_.faces[0].size() > 2 && volume * posed_volume < 0 ? 4 : 0;
    distorted *= (is_recut ? kRecutDistortionFactor : kDistortionFactor) / std::max(2 * vertex_count, 1.0);
    // Only the right match keeps the order by more than chance, however far it moves.
    const bool in_order = keeps_order(first);
    return {faces, distorted + (in_order ? -1 : mirrored + moved / std::max(vertex_count, 1.0)), distorted + mirrored,
            in_order, pairs_};
  }

  struct Match : Score {
    Seed seed{};
    std::vector<Step> steps;
  };

  /// Grows a match and undoes it, but keeps it as the best if it covers more faces or costs less. Returns whether it
  /// did.
  bool try_seed(const Seed& seed, int64_t budget, int64_t& work_left, Match& best) {
    if (is_paired_[seed.pose.first] || is_paired_[seed.pose.second]) return false;
    const size_t start = taken_.size();
    take({{{}, {seed.rest.first, seed.rest.second}}, {{}, {seed.pose.first, seed.pose.second}}});
    front_.assign(2, seed.rest);
    steps_left_ = budget;
    bool is_best = false;
    if (extend(seed.face)) {
      const Score& found = found_.emplace_back(score(start));
      is_best = found.face_count > best.face_count || (found.face_count == best.face_count && found.cost < best.cost);
      if (is_best) best = {found, seed, {taken_.begin() + static_cast<std::ptrdiff_t>(start), taken_.end()}};
    }
    work_left -= budget - steps_left_;
    undo_to(start);
    return is_best;
  }

  /// A step that looked best where it was taken can twist all of a limb beyond it. So each is tried without in turn.
  void improve(Match& best) {
    std::vector<Step> doubts = best.steps;
    std::erase_if(doubts, [](const Step& step) { return step.rest.faces.size() + step.pose.faces.size() <= 2; });
    std::ranges::stable_sort(doubts, std::greater(), &Step::cost);
    int64_t work_left = 200'000;
    for (size_t index = 0; index < doubts.size() && work_left > 0; ++index) {
      barred_.push_back(doubts[index]);
      if (!try_seed(Seed(best.seed), step_budget() / 5, work_left, best)) barred_.pop_back();
    }
    barred_.clear();
  }

  /// Matches the connected piece of the rest that has this face.
  bool match_piece(const std::vector<int>& face) {
    if (std::ranges::any_of(face, [&](int vertex) { return pairs_[vertex] >= 0; })) return true;  // it closes a hole
    const std::vector<Seed> seeds = seeds_for(face);
    const bool has_polygons = std::ranges::any_of(rest_.faces, [](const auto& other) { return other.size() > 3; });
    Match best;
    for (largest_recut_ = 3; largest_recut_ <= (has_polygons         ? 3
                                                : best.steps.empty() ? kLargestRecut
                                                                     : 4);
         ++largest_recut_) {
      int64_t work_left = largest_recut_ == 3 ? 500'000 : 100'000;
      for (size_t index = 0; index < seeds.size() && work_left > 0; ++index)
        try_seed(seeds[index], step_budget(), work_left, best);
      improve(best);
    }
    is_ambiguous_ |= !best.keeps_order && std::ranges::any_of(found_, [&](const Score& other) {
      return other.face_count == best.face_count && other.distortion < 1.02 * best.distortion + 1e-4 &&
             other.pairs != best.pairs;
    });
    found_.clear();
    for (Step& step : best.steps) take(std::move(step));
    return best.face_count > 0;
  }

  const Hull &rest_, &pose_;
  Side rest_side_, pose_side_;
  std::vector<int> pairs_;
  std::vector<bool> is_paired_;  // for the pose's vertices
  std::vector<Step> taken_, barred_;
  std::vector<Edge> front_;   // of the rest
  size_t largest_recut_ = 3;  // the corners of a polygon that the pose may have cut otherwise
  int64_t steps_left_ = 0;
  std::vector<Score> found_;  // for the piece that is being matched
  bool is_ambiguous_ = false;
};

}  // namespace

FaceMatch match_faces(const Hull& rest, const Hull& pose) { return Matcher(rest, pose).match(); }

bool faces_agree(const Hull& rest, const Hull& pose, const std::vector<int>& pairs) {
  // Most poses keep the diagonals, and looking for others takes many times as long.
  return Matcher(rest, pose).agrees(pairs, 3) || Matcher(rest, pose).agrees(pairs, kLargestRecut);
}

double irregularity(const Hull& rest, const std::vector<int>& corners) {
  double sum = 0;
  for (size_t k = 0; k < corners.size(); ++k) {
    const auto side = [&](size_t step) -> Vec3 {
      return (rest.vertices[corners[(k + step) % corners.size()]] - rest.vertices[corners[k]]).normalized();
    };
    sum += std::pow(side(1).dot(side(corners.size() - 1)), 2);
  }
  return 1e-3 + 0.2 * sum / static_cast<double>(corners.size());
}

double distortion(const Hull& rest, const Hull& pose, const std::vector<int>& pairs) {
  double sum = 0;
  for (const std::vector<int>& face : rest.faces) {
    for (size_t k = 0; k < face.size(); ++k) {
      const int from = face[k], to = face[(k + 1) % face.size()];
      sum += length_distortion(rest, pose, from, to, pairs[from], pairs[to]) / static_cast<double>(face.size());
    }
  }
  return sum / static_cast<double>(rest.faces.size());
}

}  // namespace vbc::io
