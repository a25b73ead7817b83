#include <algorithm>
#include <iostream>

#include "bench.hpp"
#include "train/session.hpp"

namespace vbc::bench {

benchmark::internal::Benchmark* add(const std::string& name, const std::function<void(benchmark::State&)>& run) {
  return benchmark::RegisterBenchmark(name.c_str(), run)->UseRealTime()->Unit(benchmark::kMillisecond);
}

std::vector<const kernels::cpu::KernelSet*> tuned_kernel_sets() {
  std::vector<const kernels::cpu::KernelSet*> sets = kernels::cpu::supported_kernel_sets();
  if (sets.size() > 1) sets.pop_back();
  return sets;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

}  // namespace vbc::bench

int main(int count, char** words) {
  benchmark::Initialize(&count, words);
  if (count != 1 && count != 2 && count != 4) {
    std::cerr << "Usage: vbc_bench [CAGE [MESH POSED_CAGE]] [--benchmark_filter=REGEX] [--benchmark_out=FILE.json]\n";
    return 2;
  }
  try {
    const std::string dino = VBC_SOURCE_DIR "/examples/shapes/dino";
    vbc::bench::Subject subject{vbc::read_cage(count > 1 ? words[1] : dino + "_cage.obj"), {}, {}};
    if (count != 2) {
      subject.mesh = vbc::read_mesh(count > 1 ? words[2] : dino + ".obj");
      subject.pose = vbc::read_mesh(count > 1 ? words[3] : dino + "_walk.obj").vertices;
    }
    benchmark::AddCustomContext("vbc", vbc::describe_backends());
    vbc::bench::register_machine();
    vbc::bench::register_kernels(subject);
    vbc::bench::register_frames(subject);
    vbc::bench::register_steps(subject);
    vbc::bench::register_jobs(subject);
    vbc::bench::register_posing(subject);
    vbc::bench::register_scaling(subject);
    benchmark::RunSpecifiedBenchmarks();
  } catch (const std::exception& error) {
    std::cerr << "vbc_bench: " << error.what() << '\n';
    return 1;
  }
  return 0;
}
