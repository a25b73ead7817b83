#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>

#include "cage/cage_data.hpp"
#include "cage/sampling.hpp"
#include "command.hpp"
#include "compare/baselines.hpp"
#include "compare/figures.hpp"

namespace vbc::cli {
namespace {

using nlohmann::ordered_json;

void add_flags(cxxopts::OptionAdder& add) {
  add("mesh", "With --pose, also measure how this mesh deforms", value(), "MESH");
  add("pose", "The posed cage", value(), "POSED_CAGE");
  add("samples", "Interior points that the energies average over", value("10000"), "N");
  add("margin", "Their least distance from the boundary, in cage sizes", value("0.005"), "X");
  add("save-samples", "Write those points, to measure other coordinates on them", value(), "FILE");
  add("no-baselines", "Measure only the model");
  add("raw", "Measure the model's raw formula");
  add("json", "Print JSON");
}

void print_table(const ordered_json& methods) {
  std::cout << std::setw(20) << "";
  for (const auto& method : methods.items()) std::cout << std::setw(12) << method.key();
  for (const auto& figure : methods.front().items()) {
    std::cout << '\n' << std::left << std::setw(20) << figure.key() << std::right << std::setprecision(4);
    for (const ordered_json& figures : methods) std::cout << std::setw(12) << figures[figure.key()].get<double>();
  }
  std::cout << '\n';
}

void run(const Call& call) {
  if (call.has("mesh") != call.has("pose")) wrong_call("--mesh and --pose go together");
  const auto samples = static_cast<int>(call.integer("samples", 100, 1'000'000));
  const double margin = call.number("margin", 1e-4, 0.5);
  const Model model = load_model(call.files()[0]);
  const CageData& cage = model.cage().data();
  const int threads = call.compute().threads;
  const std::vector<kernels::Ball> balls = sample_interior(cage.domain, samples, margin, 1, threads);
  if (call.has("save-samples")) write_mesh(call.output("save-samples"), {cage.box.from_unit(centres_of(balls)), {}});
  std::optional<compare::PosedMesh> posed;
  if (call.has("mesh")) {
    const Mesh mesh = read_mesh(call.string("mesh"));
    const Points pose = read_pose(call.string("pose"), model.cage());
    posed = io::about_file(call.string("mesh"),
                           [&] { return compare::PosedMesh(cage, mesh.vertices, mesh.triangles, pose); });
  }

  std::vector<std::pair<std::string, compare::Field>> fields{
      {"vbc", compare::model_field(model, {.raw = call.is_on("raw"), .compute = call.compute()})},
  };
  try {
    if (!call.is_on("no-baselines")) {
      fields.emplace_back("mean_value", compare::mean_value_field(cage.domain, threads));
      fields.emplace_back("harmonic", compare::harmonic_field(cage.domain, threads));
    }
  } catch (const Error& error) {
    Call::warn(call.files()[0], text("no harmonic coordinates: ", error.what()));
  }
  ordered_json methods;
  for (const auto& [name, field] : fields) {
    for (const auto& [figure, number] : compare::field_figures(field, cage.domain, balls))
      methods[name][figure] = number;
    methods[name]["wtv_whole"] = compare::whole_wtv(field, cage.domain, samples, threads);
    if (!posed) continue;
    for (const auto& [figure, number] : posed->figures(field)) methods[name][figure] = number;
  }
  if (call.is_on("json")) {
    std::cout << methods.dump(2) << '\n';
  } else {
    print_table(methods);
  }
}

}  // namespace

const Command kCompare{"compare",
                       "MODEL [--mesh MESH --pose POSED_CAGE] [--json]",
                       "Measure a model beside mean value and harmonic coordinates",
                       1,
                       1,
                       add_flags,
                       run};

}  // namespace vbc::cli
