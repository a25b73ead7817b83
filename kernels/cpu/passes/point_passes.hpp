// Runs the kernels of a field that is looked up at any point, over tiles and threads.
#pragma once

#include <mutex>

#include "cpu/passes/tile_passes.hpp"
#include "cpu/passes/workers.hpp"
#include "training.hpp"

namespace vbc::kernels::cpu {

/// Working memory that threads take turns with, since it is slow to make.
class Workspaces {
 public:
  std::unique_ptr<Workspace> borrow(const FieldView& field);
  void give_back(std::unique_ptr<Workspace> space);

 private:
  std::mutex mutex_;
  std::vector<std::unique_ptr<Workspace>> idle_;
};

SparseRows evaluate_points(const KernelSet& kernels, const FieldView& field, std::span<const Float3> points,
                           int threads, Workspaces& spare);

/// The kernels, the field and the workers must outlive the result.
std::unique_ptr<PointTraining> train_points(const KernelSet& kernels, const FieldView& field,
                                            std::span<const Ball> pool, Workers& workers);

}  // namespace vbc::kernels::cpu
