#include "vbc/compare.hpp"

#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>

#include "command.hpp"

namespace vbc::cli {
namespace {

using nlohmann::ordered_json;

void compare_flags(cxxopts::OptionAdder& add) {
  add("mesh", "With --pose, also measure how this mesh deforms", value(), "MESH");
  add("pose", "The posed cage", value(), "POSED_CAGE");
  add("rigid", "Also measure the pose after vbc pose --rigid X", value(), "X");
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
    for (const ordered_json& figures : methods) {
      std::cout << std::setw(12);
      figures.contains(figure.key()) ? std::cout << figures[figure.key()].get<double>() : std::cout << '-';
    }
  }
  std::cout << '\n';
}

void compare_files(const Call& call, Files& files) {
  call.reads(files, {"mesh", "pose"});
  if (call.has("save-samples")) files.outputs["save-samples"] = {{call.named("save-samples")}};
}

void run_compare(const Call& call) {
  if (call.has("mesh") != call.has("pose")) wrong_call("--mesh and --pose go together");
  CompareOptions options{.samples = static_cast<int>(call.integer("samples", 100, 1'000'000)),
                         .margin = call.number("margin", 1e-4, 0.5),
                         .baselines = !call.is_on("no-baselines"),
                         .raw = call.is_on("raw"),
                         .compute = call.compute()};
  if (call.has("rigid") && !call.has("pose")) wrong_call("--rigid needs --mesh and --pose");
  if (call.has("rigid")) options.rigidity = call.number("rigid", 0, 1);
  if (call.has("save-samples")) check_mesh_format(call.output("save-samples"));
  const Model model = load_model(call.files()[0]);
  if (call.has("mesh")) {
    options.mesh = read_mesh(*call.input("mesh"));
    options.pose = read_pose(call, *call.input("pose"), model.cage());
  }
  const Comparison comparison =
      about_file(call.input("mesh").value_or(call.files()[0]), [&] { return compare_coordinates(model, options); });
  if (call.has("save-samples")) write_mesh(call.output("save-samples"), {comparison.samples, {}});
  call.warn_all(call.files()[0], comparison.warnings);
  ordered_json methods;
  for (const auto& [name, figures] : comparison.methods) {
    for (const auto& [figure, number] : figures) methods[name][figure] = number;
  }
  call.monitor().end_line();
  if (call.is_on("json")) {
    std::cout << methods.dump(2) << '\n';
  } else {
    print_table(methods);
  }
}

}  // namespace

const Command kCompare{"compare",
                       "MODEL [--mesh MESH --pose POSED_CAGE] [--json]",
                       "Measure a model beside mean value, harmonic and Green coordinates",
                       1,
                       1,
                       compare_flags,
                       compare_files,
                       run_compare};

}  // namespace vbc::cli
