// Runs the stages of an ARAP or fitting loss on the CPU.
#pragma once

#include "training.hpp"

namespace vbc::kernels::cpu {

class PosePasses {
 public:
  /// The pattern is that of the nodes' weights, and must outlive it.
  PosePasses(const PoseProblem& problem, const BlockPattern& pattern);

  /// Adds to `gradient`, and returns the loss. Neither depends on the number of threads.
  double run(const Block* weights, Block* gradient, PoseState& state, const PoseRates& rates, int threads);

 private:
  struct Memory {
    template <class T>
    T* zeros(size_t count) {
      return static_cast<T*>(arrays.emplace_back(std::shared_ptr<T[]>(new T[count]())).get());
    }
    template <class T>
    T* copy(const std::vector<T>& values) {
      return std::copy(values.begin(), values.end(), zeros<T>(values.size())) - values.size();
    }

    std::vector<std::shared_ptr<void>> arrays;
  };

  Memory memory_;
  PoseView view_;
  std::vector<double> losses_;  // of each run of cells
};

}  // namespace vbc::kernels::cpu
