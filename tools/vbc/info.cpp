#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>

#include "command.hpp"

namespace vbc::cli {
namespace {

void add_flags(cxxopts::OptionAdder& add) { add("json", "Print JSON, with all settings"); }

void run(const Call& call) {
  const Model model = load_model(call.files()[0]);
  const ModelInfo& info = model.info();
  nlohmann::ordered_json facts{{"format_version", info.format_version},
                               {"dimension", info.dimension},
                               {"cage_vertices", info.cage_vertices},
                               {"interior_simplices", info.interior_simplices},
                               {"all_interior_listed", info.all_interior_listed},
                               {"used_simplices", info.used_simplices},
                               {"nodes", info.nodes},
                               {"mirror_axes", info.mirror_axes},
                               {"parameters", info.parameters},
                               {"energy", info.energy},
                               {"steps", info.steps},
                               {"seed", info.seed},
                               {"train_seconds", std::round(info.train_seconds * 1000) / 1000},
                               {"continuous", model.settings().evaluation.smoothing > 0}};
  if (call.is_on("json")) {
    facts["settings"] = nlohmann::ordered_json::parse(settings_to_json(model.settings()));
    std::cout << facts.dump(2) << '\n';
    return;
  }
  for (const auto& [name, fact] : facts.items()) {
    std::cout << std::left << std::setw(21) << name << (fact.is_string() ? fact.get<std::string>() : fact.dump())
              << '\n';
  }
}

}  // namespace

const Command kInfo{"info", "MODEL [--json]", "Describe a model", 1, 1, add_flags, nullptr, run};

}  // namespace vbc::cli
