// The threads of a training run, and the gradients of the parts of a batch.
#pragma once

#include "cpu/passes/parts.hpp"
#include "cpu/tile.hpp"
#include "host/denormals.hpp"
#include "host/parallel.hpp"

namespace vbc::kernels::cpu {

struct Workers {
  Workers(const NetworkLayout& layout, int requested_threads)
      : threads(thread_count(requested_threads)),
        parts(threads),

        gradients(parts.count(), Gradient(layout)),
        losses(parts.count()) {}

  /// Calls work(thread) on each thread.
  template <class Work>
  void for_each_thread(const Work& work) const {
    on_each_thread(threads, [&](int thread) {
      const FlushDenormals flush;
      work(thread);
    });
  }

  /// Calls work(part, thread) once for each part.
  template <class Work>
  void for_each_part(const Work& work) {
    parts.next_round();
    for_each_thread([&](int thread) { parts.run(thread, [&](int part) { work(part, thread); }); });
  }

  int threads;
  Parts parts;
  std::vector<Gradient> gradients;
  std::vector<double> losses;
};

}  // namespace vbc::kernels::cpu
