#include <map>

#include "base/settings/table.hpp"
#include "vbc/storage.hpp"
#include "vbc/text.hpp"
#include "weights/field/placement/node_set.hpp"

namespace vbc {
namespace {

/// Empty if the setting has an effect.
std::string_view why_idle(std::string_view name, const Settings& settings) {
  const auto is_among = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, name) > 0;
  };
  const bool is_balanced = settings.simplices.selection == decltype(settings.simplices.selection)::balanced,
             has_nodes = uses_nodes(settings);
  if (name == "simplices.per_vertex" && is_balanced) return "simplices.selection is balanced";
  if (is_among({"simplices.locality", "simplices.fatness", "simplices.min_share", "simplices.balance_passes"}) &&
      !is_balanced)
    return "simplices.selection is shortest";
  if (name.starts_with("nodes.") && name != "nodes.spacing" && !has_nodes) return "the model has no nodes";
  if ((name.starts_with("loss.") || name.starts_with("optimizer.")) && name != "optimizer.steps" &&
      settings.optimizer.steps == 0)
    return "there are no steps of training";
  const bool is_pointwise = name == "simplices.coverage_samples" ||
                            (name.starts_with("loss.") && !is_among({"loss.weight_floor", "loss.tv_rounding"}));
  return is_pointwise && has_nodes ? "the model has nodes" : "";
}

}  // namespace

std::vector<std::string> idle_settings(const Settings& settings, const Settings& preset) {
  std::map<std::string_view, double> usual;
  for_each_setting(preset, [&](const char* name, auto value, const auto&... /*range*/) {
    usual[name] = static_cast<double>(value);
  });
  std::vector<std::string> sentences;
  for_each_setting(settings, [&](const char* name, auto value, const auto&... /*range*/) {
    if (static_cast<double>(value) != usual[name] && !why_idle(name, settings).empty())
      sentences.push_back(text("the setting ", name, " has no effect, since ", why_idle(name, settings)));
  });
  return sentences;
}

}  // namespace vbc
