#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>

#include "command.hpp"
#include "vbc/learn.hpp"

namespace vbc::cli {
namespace {

void info_flags(cxxopts::OptionAdder& add) { add("json", "Print JSON, with all settings"); }

void print_facts(const nlohmann::ordered_json& facts) {
  for (const auto& [name, fact] : facts.items())
    std::cout << std::left << std::setw(21) << name << (fact.is_string() ? fact.get<std::string>() : fact.dump())
              << '\n';
}

void describe_with_clips(const Call& call, nlohmann::ordered_json facts, const std::vector<ClipInfo>& clips) {
  if (!call.is_on("json")) {
    print_facts(facts);
    for (const auto& [name, seconds] : clips) print_facts({{"clip", text(name, ", ", seconds, " s")}});
    return;
  }
  facts["clips"] = nlohmann::json::array();
  for (const auto& [name, seconds] : clips) facts["clips"].push_back({{"name", name}, {"seconds", seconds}});
  std::cout << facts.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
}

void run_info(const Call& call) {
  const Path path = call.files()[0];
  if (stored_kind(path) == StoredKind::binding) {
    const Binding binding = load_binding(path);
    return describe_with_clips(call,
                               {{"vertices", binding.point_count()},
                                {"cage_vertices", binding.cage().vertex_count()},
                                {"compact", binding.playable().is_compact != 0},
                                {"gradients", binding.has_gradients()},
                                {"joints", binding.rig().joint_count}},
                               list_clips(binding));
  }
  if (names_gltf(path) && stored_kind(path) == StoredKind::other) {
    const Asset mesh(path, call.compute().threads);
    return describe_with_clips(call, {{"vertices", mesh.vertices().rows()}, {"joints", own_skeleton(mesh).rest.rows()}},
                               list_clips(mesh));
  }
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
  print_facts(facts);
}

}  // namespace

const Command kInfo{"info",
                    "MODEL|BINDING.vbb|RIGGED.glb [--json]",
                    "Describe a model or a binding, or list a glTF file's clips",
                    1,
                    1,
                    info_flags,
                    nullptr,
                    run_info};

}  // namespace vbc::cli
