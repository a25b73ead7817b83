#include "weights/cage/sampling.hpp"

#include <algorithm>

#include "common/random.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

struct SampledCell {
  Vec3 lower;
  bool inside;  // wholly
};

/// Equal cells that cover the interior and little else, so that rejection stays cheap for thin shapes.
class CellCover {
 public:
  CellCover(const Domain& domain, int threads) : domain_(domain), size_(domain.bounds().sizes()) {
    constexpr size_t kEnoughCells = 8000;
    cells_.push_back({domain.bounds().min(), false});
    for (int level = 0; level < 20 && cells_.size() < kEnoughCells; ++level) split(threads);
  }

  /// Spreads `attempts` random points over the cells, and keeps the interior ones.
  [[nodiscard]] std::vector<kernels::Ball> sample(double attempts, double margin, uint64_t seed, int threads) const {
    constexpr size_t kParts = 64;
    const double per_cell = attempts / static_cast<double>(cells_.size());
    std::vector<std::vector<kernels::Ball>> parts(kParts);
    parallel_for(kParts, threads, [&](size_t part) {
      for (size_t index = cells_.size() * part / kParts; index < cells_.size() * (part + 1) / kParts; ++index) {
        kernels::Random random(seed, ~uint64_t{0}, index);
        for (auto left = static_cast<int>(per_cell + random.uniform()); left > 0; --left) {
          const kernels::Float3 share{random.uniform(), random.uniform(), random.uniform()};
          const kernels::Float3 point = to_float(cells_[index].lower + size_.cwiseProduct(to_double(share)));
          if (!cells_[index].inside && !domain_.contains(to_double(point))) continue;
          const double distance = domain_.closest(to_double(point)).distance;
          if (distance > margin) parts[part].push_back({point, static_cast<float>(distance)});
        }
      }
    });
    std::vector<kernels::Ball> balls;
    for (const auto& part : parts) balls.insert(balls.end(), part.begin(), part.end());
    return balls;
  }

 private:
  void split(int threads) {
    size_ /= 2;
    const size_t children = size_t{1} << domain_.dimension();
    std::vector<std::optional<SampledCell>> candidates(cells_.size() * children);
    const auto classify = [&](size_t index) {
      const SampledCell& parent = cells_[index / children];
      const size_t child = index % children;
      const Eigen::Vector3<size_t> octant(child & 1, child >> 1 & 1, child >> 2);
      const Vec3 lower = parent.lower + size_.cwiseProduct(octant.cast<double>()), centre = lower + size_ / 2;
      if (!parent.inside && domain_.closest(centre).distance <= size_.norm() / 2) {
        candidates[index] = SampledCell{lower, false};
      } else if (parent.inside || domain_.contains(centre)) {
        candidates[index] = SampledCell{lower, true};
      }
    };
    parallel_for(candidates.size(), threads, classify, 256);
    cells_.clear();
    for (const auto& candidate : candidates) {
      if (candidate) cells_.push_back(*candidate);
    }
  }

  const Domain& domain_;
  Vec3 size_;
  std::vector<SampledCell> cells_;
};

}  // namespace

std::vector<kernels::Ball> sample_interior(const Domain& domain, int count, double margin, uint64_t seed, int threads) {
  if (count == 0) return {};
  const CellCover cover(domain, threads);
  constexpr double kMostAttemptsPerSample = 30;
  for (int trial = 0; trial < 5; ++trial, margin /= 4) {
    const double attempts = 4000 * std::pow(4, trial);
    const auto kept = static_cast<double>(cover.sample(attempts, margin, seed, threads).size());
    if (kept < 50) continue;
    const double wanted = count * std::min(attempts / kept, kMostAttemptsPerSample);
    return cover.sample(std::max(wanted, attempts), margin, seed, threads);
  }
  fail("the cage encloses almost no ", domain.dimension() == 2 ? "area" : "volume");
}

std::vector<Vec3> centres_of(const std::vector<kernels::Ball>& balls) {
  std::vector<Vec3> centres(balls.size());
  std::ranges::transform(balls, centres.begin(), [](const kernels::Ball& ball) { return to_double(ball.centre); });
  return centres;
}

}  // namespace vbc
