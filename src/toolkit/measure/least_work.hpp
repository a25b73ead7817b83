// The least arithmetic and traffic that one item of each kernel needs. Searching, and lanes that hold nothing, count
// against the kernel.
#pragma once

#include <string_view>

#include "binding/binding_data.hpp"
#include "common/layout.hpp"
#include "host/node_graph.hpp"

namespace vbc {

class LeastWork {
 public:
  LeastWork(const kernels::Layout& layout, const kernels::NodeGraph& graph, const kernels::EnergySamples& samples,
            const BindingData& binding);

  struct Cost {
    double operations, bytes;
  };
  /// By the name of its launch.
  [[nodiscard]] Cost of(std::string_view kernel) const;

 private:
  double width_, products_, corners_, blocks_;
  double levels_;  // of a tree of four children over the cage's facets
  // Means: a node's simplices, the terms of its mix, and the values that it ends with.
  double hits_, terms_, values_;
  double swept_ = 0, sampled_ = 0;  // the values of a row's sources, and of a sample's
  double weights_, bytes_;          // of a bound point
};

}  // namespace vbc
