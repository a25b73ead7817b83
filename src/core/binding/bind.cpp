// From a model and points to their binding.
#include <unordered_map>

#include "base/runtime/context.hpp"
#include "base/runtime/traps.hpp"
#include "binding/binding_data.hpp"
#include "binding/falloff.hpp"
#include "binding/tiles/pack.hpp"
#include "device/devices.hpp"
#include "vbc/text.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

using kernels::kTileLanes;

/// Weighs one batch of tiles after another, and notes the points outside.
class Weigher {
 public:
  /// The options have a chosen device.
  Weigher(const Field& field, const WeightOptions& options) : field_(field), options_(options) {}

  FillTile prepare(size_t first_slot, std::span<const Vec3> points) {
    const Domain& domain = field_.cage().data().domain;
    const bool keeps = options_.outside == Outside::keep;
    std::vector<Vec3> followers;
    places_.resize(points.size() / kTileLanes);
    std::iota(places_.begin(), places_.end(), 0);
    if (keeps) {
      following_ =
          fade_outside(domain, points, options_.falloff / field_.cage().data().box.size, options_.compute.threads);
      followers = list_followers(points);
    }
    const Stage stage("binding points", options_.compute.device == Device::cuda);
    weighed_ = {};  // before the next batch takes its place
    weighed_ = field_.weigh(keeps ? followers : points, options_.compute, options_.gradients);
    for (const auto [index, distance] : keeps ? following_.outside : weighed_.outside)
      outside_.emplace(first_slot + index, std::pair(distance, keeps ? following_.shares[index] : 1));
    groups_.clear();
    for (const kernels::GroupChunk& chunk : weighed_.weights.chunks) {
      for (size_t group = 0; group < chunk.group_count(); ++group) groups_.push_back({&chunk, group});
    }
    return [this, keeps, &domain](size_t index, Tile& tile) {
      tile.entries.clear();
      if (const size_t place = places_[index]; place != kNowhere) {
        tile.read(groups_[2 * place], groups_[2 * place + 1]);
        if (tile.has_gradients) tile.make_slopes_exact(domain);
      }
      if (keeps)
        tile.fade(domain, std::span(following_.shares).subspan(index * kTileLanes),
                  std::span(following_.slopes).subspan(index * kTileLanes));
    };
  }

  /// Counts each copy of a point.
  void report(const Points& points, BindingData& binding) const {
    if (outside_.empty()) return;
    std::vector<bool> is_outside(size_t{kTileLanes} * binding.view().header.tile_count);
    for (const auto& [slot, found] : outside_) is_outside[slot] = true;
    binding.view().for_each_vertex([&](size_t vertex, size_t tile, size_t lane) {
      if (!is_outside[tile * kTileLanes + lane]) return;
      const auto [distance, share] = outside_.at(tile * kTileLanes + lane);
      binding.outside = merged(binding.outside, {1, distance * binding.cage.data().box.size});
      if (share != 1)
        binding.held.push_back({static_cast<uint32_t>(vertex), share, PointArray::of(points).get(vertex)});
    });
    std::ranges::sort(binding.held, {}, &HeldPoint::row);
  }

 private:
  static constexpr size_t kNowhere = SIZE_MAX;

  /// The points of the tiles in which any follows the cage. Those that do not are replaced by one that does.
  std::vector<Vec3> list_followers(std::span<const Vec3> points) {
    std::vector<Vec3> followers;
    for (size_t tile = 0; tile < places_.size(); ++tile) {
      const auto shares = std::span(following_.shares).subspan(tile * kTileLanes, kTileLanes);
      const size_t leader = std::ranges::max_element(shares) - shares.begin();
      places_[tile] = shares[leader] > 0 ? followers.size() / kTileLanes : kNowhere;
      for (size_t lane = 0; lane < kTileLanes && shares[leader] > 0; ++lane)
        followers.push_back(points[tile * kTileLanes + (shares[lane] > 0 ? lane : leader)]);
    }
    return followers;
  }

  const Field& field_;
  WeightOptions options_;
  Following following_;
  PointWeights weighed_;
  std::vector<size_t> places_;  // of each tile among those that were weighed
  std::vector<Tile::Group> groups_;
  std::unordered_map<size_t, std::pair<double, double>> outside_;  // the distance and the share, by slot
};

BindingData bind_on_device(const Field& field, const Points& points, const TilePlan& plan,
                           const WeightOptions& options) {
  const Cage& cage = field.cage();
  if (points.rows() == 0) std::ignore = field.weigh({}, options.compute, false);  // callers warm a field up this way
  Weigher weigher(field, options);
  BindingData data(
      cage,
      pack_tiles(cage.data(), points, points.rows() > 0 ? static_cast<int>(points.cols()) : cage.dimension(), plan,
                 {options.gradients, options.compact, options.compute.threads, options.tolerance, options.influences},
                 [&](size_t first, std::span<const Vec3> batch) { return weigher.prepare(first, batch); }));
  weigher.report(points, data);
  data.falloff = options.falloff;
  if (data.outside.count > 0 && options.outside == Outside::error) {
    fail(counted(data.outside.count, "point lies", "points lie"), " outside the cage, by up to ",
         data.outside.largest_distance);
  }
  return data;
}

Binding bind_points(const ModelData& model, const Points& points, const WeightOptions& options, bool is_for_one_use) {
  const MaskedTraps traps;
  const Phase phase("computing weights");
  std::vector<std::string> notices;
  const NoticeLog log(notices);
  if (!(options.falloff >= 0 && std::isfinite(options.falloff))) fail("the falloff cannot be ", options.falloff);
  if (!(options.tolerance >= 0 && options.tolerance <= 0.5)) fail("the tolerance must be from 0 to 0.5");
  if (options.influences != 0 && options.influences < 4) fail("a point needs at least 4 influences");
  if (options.falloff > 0 && options.outside != Outside::keep) fail("a falloff needs the points outside to be kept");
  const std::unique_ptr<const Field> raw = options.raw ? model.field->raw() : nullptr;
  const Field& field = raw ? *raw : *model.field;
  const UnitBox& box = model.parts.cage.data().box;
  box.check(points, "the points");
  const TilePlan plan = plan_tiles(box, points, !is_for_one_use);
  const FieldTraits traits = field.traits();
  const double samples = static_cast<double>(plan.rows.size()) * (options.gradients ? traits.cost_of_slopes : 1);
  BindingData data =
      with_fallback(options.compute, traits.seconds_to_start + samples * traits.seconds_per_point, [&](Compute chosen) {
        WeightOptions on_device = options;
        on_device.compute = chosen;
        return bind_on_device(field, points, plan, on_device);
      });
  data.notices = notices;
  data.rig = model.parts.rig;
  return Binding(std::make_shared<const BindingData>(std::move(data)));
}

}  // namespace

Binding bind_for_one_use(const Model& model, const Points& points, const WeightOptions& options) {
  return bind_points(model.data(), points, options, true);
}

Weights Model::weights(const Points& points, const WeightOptions& options) const {
  return bind_for_one_use(*this, points, options).weights();
}

Binding Model::bind(const Points& points, const WeightOptions& options) const {
  return bind_points(*data_, points, options, false);
}

}  // namespace vbc
