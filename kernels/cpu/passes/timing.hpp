// Times the CPU's kernels on one thread. Each time is the best of several, since other programs only ever add to it.
#pragma once

#include "cpu/kernel_set.hpp"
#include "measuring.hpp"

namespace vbc::kernels::cpu {

DeviceLimits measure_limits(const KernelSet& kernels);

/// The kernels have the names and the items of the CUDA launches. Each counts as often as a step runs it.
std::vector<KernelTime> time_node_kernels(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                                          const EnergySamples& samples, const EnergySpec& spec);

}  // namespace vbc::kernels::cpu
