// From a cage to a model that has yet to be trained.
#include "base/runtime/context.hpp"
#include "base/runtime/stopwatch.hpp"
#include "base/settings/table.hpp"
#include "device/devices.hpp"
#include "vbc/text.hpp"
#include "weights/cage/character.hpp"
#include "weights/field/placement/cells.hpp"
#include "weights/field/raw_formula.hpp"
#include "weights/model/model_data.hpp"
#include "weights/simplices/selection.hpp"

namespace vbc {
namespace {

/// Gives the settings that were left to the cage their values.
void derive_settings(const Domain& domain, const NodeSet* nodes, Settings& settings) {
  // Without nodes nothing measures the cage, and these suit most.
  int finest = domain.dimension() == 2 ? 128 : 40, batch_size = 1024;
  if (nodes != nullptr) {
    finest = std::clamp(static_cast<int>(0.5 / typical_spacing(nodes->spacings)), 8, 8192);
    batch_size = std::clamp(static_cast<int>(nodes->nodes.size() >> nodes->mirrors.size()) / 2, 256, 1'000'000);
    if (settings.nodes.sweeps < 0)
      settings.nodes.sweeps = std::max(suitable_sweeps(domain, *nodes), -settings.nodes.sweeps);
  }
  if (settings.encoding.finest == 0) settings.encoding.finest = finest;
  if (settings.optimizer.batch_size == 0) settings.optimizer.batch_size = batch_size;
}

struct Survey {
  std::shared_ptr<const NodeSet> nodes;
  Selection selection;
};

Survey survey(const CageData& cage, const Settings& settings, std::vector<Vec3> to_cover, Compute chosen) {
  const std::unique_ptr<kernels::Surveyor> surveyor = [&] {
    const Stage stage("taking the cage to the device", chosen.device == Device::cuda);
    return make_surveyor(cage.domain, chosen);
  }();
  std::shared_ptr<const NodeSet> nodes;
  Settings::Simplices simplices = settings.simplices;
  if (uses_nodes(settings)) {
    nodes = std::make_shared<const NodeSet>(place_nodes(cage, *surveyor, settings.nodes));
    // They are the only points at which the formula is ever needed.
    to_cover.clear();
    for (const Node& node : nodes->nodes) to_cover.push_back(to_double(node.position));
    simplices.coverage_samples = 0;
  }
  return {nodes, select_simplices(cage.domain, *surveyor, simplices, to_cover, chosen.threads)};
}

}  // namespace

Model untrained_model(const Cage& given_cage, const TrainOptions& options) {
  const Stopwatch watch;
  ModelInfo info;
  const NoticeLog log(info.notices);
  if (static_cast<size_t>(options.energy) >= kEnergyNames.size()) fail("the energy is none of its choices");
  Settings settings = options.settings.value_or(Settings::preset(options.preset, given_cage.dimension()));
  settings.optimizer.steps = options.steps.value_or(settings.optimizer.steps);
  settings.validate();

  const Cage cage = uses_nodes(settings) && settings.nodes.symmetry ? with_symmetric_quads(given_cage) : given_cage;
  const CageData& surveyed = field_cage(cage).data();
  const Domain& domain = surveyed.domain;
  std::vector<Vec3> mesh = cage.data().box.to_unit(options.mesh, "the mesh's vertices");
  if (&surveyed != &cage.data() && !uses_nodes(settings)) {
    for (Vec3& point : mesh) point = cage.data().character->spread_place(point).point;
  }
  constexpr double kCoreSecondsPerVertex = 5e-4;
  auto [nodes, selection] = with_fallback(options.compute, kCoreSecondsPerVertex * domain.vertex_count(),
                                          [&](Compute chosen) { return survey(surveyed, settings, mesh, chosen); });
  derive_settings(domain, nodes.get(), settings);
  const kernels::Layout layout =
      make_layout(settings, domain.dimension(), selection.simplices.size(), domain.vertex_count());
  info.interior_simplices = selection.candidate_count;
  info.all_interior_listed = selection.all_interior_listed;
  info.energy = kEnergyNames.at(static_cast<size_t>(options.energy));
  info.seed = options.seed;
  info.train_seconds = watch.seconds();
  return make_model({cage,
                     settings,
                     options.energy,
                     info,
                     std::move(selection.simplices),
                     std::move(selection.log_prior),
                     {initial_parameters(layout, options.seed), {}, {}},
                     std::move(nodes)});
}

}  // namespace vbc
