// What several commands report as JSON.
#pragma once

#include <nlohmann/json.hpp>

#include "vbc/self_check.hpp"
#include "vbc/watch.hpp"

namespace vbc::cli {

inline nlohmann::ordered_json stages_json(const std::vector<StageTime>& times) {
  auto stages = nlohmann::ordered_json::array();
  for (const auto& [stage, on_gpu, seconds] : times)
    stages.push_back({{"stage", stage}, {"device", on_gpu ? "cuda" : "cpu"}, {"seconds", seconds}});
  return stages;
}

inline nlohmann::ordered_json checks_json(const std::vector<KernelCheck>& checks) {
  auto rows = nlohmann::ordered_json::array();
  for (const KernelCheck& check : checks) {
    rows.push_back({{"kernels", check.kernels},
                    {"passed", check.failure.empty()},
                    {"error", check.error},
                    {"tolerance", check.tolerance},
                    {"failure", check.failure}});
  }
  return rows;
}

}  // namespace vbc::cli
