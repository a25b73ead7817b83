// From a cage to a model that has yet to be trained.
#include "device/devices.hpp"
#include "field/network.hpp"
#include "field/placement/cells.hpp"
#include "model/model_data.hpp"
#include "runtime/stopwatch.hpp"
#include "simplices/selection.hpp"
#include "vbc/text.hpp"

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

}  // namespace

Model untrained_model(const Cage& given_cage, const TrainOptions& options) {
  const Stopwatch watch;
  if (static_cast<size_t>(options.energy) >= kEnergyNames.size()) fail("the energy is none of its choices");
  Settings settings = options.settings.value_or(Settings::preset(options.preset, given_cage.dimension()));
  settings.optimizer.steps = options.steps.value_or(settings.optimizer.steps);
  settings.validate();
  check_device(options.compute);  // refuses before the work, not after

  const Cage cage = uses_nodes(settings) && settings.nodes.symmetry ? with_symmetric_quads(given_cage) : given_cage;
  const Domain& domain = cage.data().domain;
  std::shared_ptr<const NodeSet> nodes;
  if (uses_nodes(settings))
    nodes = std::make_shared<const NodeSet>(place_nodes(cage.data(), settings.nodes, options.compute.threads));
  derive_settings(domain, nodes.get(), settings);

  // With nodes, they are the only points at which the formula is ever needed.
  std::vector<Vec3> to_cover = cage.data().box.to_unit(options.mesh, "the mesh's vertices");
  Settings::Simplices simplices = settings.simplices;
  if (nodes) {
    to_cover.clear();
    for (const Node& node : nodes->nodes) to_cover.push_back(to_double(node.position));
    simplices.coverage_samples = 0;
  }
  Selection selection = select_simplices(domain, simplices, to_cover, options.compute.threads);
  const kernels::Layout layout =
      make_layout(settings, domain.dimension(), selection.simplices.size(), domain.vertex_count());
  ModelInfo info;
  info.interior_simplices = selection.candidate_count;
  info.all_interior_listed = selection.all_interior_listed;
  info.energy = kEnergyNames.at(static_cast<size_t>(options.energy));
  info.format_version = kFormatVersion;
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
