// The rounds of the pose solver. The problem is small and each round depends on the last, so one block runs them all,
// with its line searches, and the host waits only once. A triangular solve is serial, so the factor is inverted
// beforehand.
#pragma once

#include "cuda/runtime/memory.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

constexpr int kDescentThreads = 256;

/// What lasts from one launch to the next.
struct DescentMemory {
  int32_t remembered, newest, has_settled;
  double curvatures[kRememberedSteps];
};

/// An ElasticProblem on the device. Vectors have three numbers a vertex.
struct DescentView {
  int32_t dimension, vertex_count, cluster_count;
  double volume_factor;
  RowsView<Coupling> quadratic;
  RowsView<ClusterTerm> by_cluster, by_vertex;
  const double *measures, *inverse;
  const int32_t* places;
  Double3* stresses;  // three columns for each cluster
  double *pose, *pull, *gradient, *direction, *trial, *trial_gradient, *steps, *changes;
  DescentMemory* memory;
};

/// A thread solves for one column, which must be zero.
static __global__ void invert_factor_kernel(size_t count, RowsView<Term> lower, const float* inverse_diagonal,
                                            double* inverse) {
  const size_t own = thread_index();
  if (own >= count) return;
  const auto at = [&](size_t row) -> double& { return inverse[row * count + own]; };
  at(own) = 1;
  for (size_t column = own; column < count; ++column) {
    for (const auto [row, value] : lower.row(column)) at(row) -= value * at(column);
  }
  for (size_t column = count; column-- > 0;) {
    double sum = inverse_diagonal[column] * at(column);
    for (const auto [row, value] : lower.row(column)) sum -= value * at(row);
    at(column) = sum;
  }
}

/// All threads of the block call each function together. Each keeps to its own numbers of a vector, except after a sum.
class BlockDescent {
 public:
  __device__ explicit BlockDescent(const DescentView& view) : view_(view), size_(3 * view.vertex_count) {}

  __device__ void run(int rounds, bool forgets) {
    remembered_ = forgets ? 0 : view_.memory->remembered;
    newest_ = view_.memory->newest;
    double energy = measure(view_.pose, view_.gradient);
    int round = 0;
    while (round < rounds && take_step(energy)) ++round;
    __syncthreads();
    if (threadIdx.x != 0) return;
    view_.memory->remembered = remembered_;
    view_.memory->newest = newest_;
    view_.memory->has_settled = round < rounds ? 1 : 0;
  }

 private:
  template <class Work>
  __device__ static void for_each(int count, const Work& work) {
    for (auto index = static_cast<int>(threadIdx.x); index < count; index += kDescentThreads) work(index);
  }

  /// Every thread gets the same bits, so they all take the same branches.
  __device__ static double block_sum(double value) {
    constexpr size_t kRun = 16;
    auto* values = reinterpret_cast<double*>(shared_memory());
    values[threadIdx.x] = value;
    __syncthreads();
    double part = 0, sum = 0;
    for (size_t at = 0; at < kRun && threadIdx.x < kRun; ++at) part += values[kRun * at + threadIdx.x];
    if (threadIdx.x < kRun) values[kDescentThreads + threadIdx.x] = part;
    __syncthreads();
    for (size_t at = 0; at < kRun; ++at) sum += values[kDescentThreads + at];
    return sum;
  }

  template <class Term>
  __device__ double sum_of(const Term& term) const {
    double sum = 0;
    for_each(size_, [&](int at) { sum += term(at); });
    return block_sum(sum);
  }

  __device__ double measure(const double* pose, double* gradient) const {
    double energy = 0;
    __syncthreads();
    for_each(view_.cluster_count, [&](size_t cluster) {
      Double3 x{}, y{}, z{0, 0, view_.dimension == 2 ? 1.0 : 0.0};
      for (const ClusterTerm& term : view_.by_cluster.row(cluster)) {
        const double* vertex = pose + size_t{3} * term.index;
        const Double3 along = term.gradient;
        x = {x.x + along.x * vertex[0], x.y + along.x * vertex[1], x.z + along.x * vertex[2]};
        y = {y.x + along.y * vertex[0], y.y + along.y * vertex[1], y.z + along.y * vertex[2]};
        z = {z.x + along.z * vertex[0], z.y + along.z * vertex[1], z.z + along.z * vertex[2]};
      }
      energy += volume_energy(view_.measures[cluster], view_.volume_factor, x, y, z);
      view_.stresses[3 * cluster] = x;
      view_.stresses[3 * cluster + 1] = y;
      view_.stresses[3 * cluster + 2] = z;
    });
    __syncthreads();
    for_each(size_, [&](int at) {
      double sum = -view_.pull[at];
      for (const Coupling& term : view_.quadratic.row(at / 3)) sum += term.value * pose[3 * term.vertex + at % 3];
      energy += pose[at] * (sum - view_.pull[at]);
      for (const ClusterTerm& term : view_.by_vertex.row(at / 3)) {
        const auto* stress = reinterpret_cast<const double*>(view_.stresses + size_t{3} * term.index) + at % 3;
        sum += stress[0] * term.gradient.x + stress[3] * term.gradient.y + stress[6] * term.gradient.z;
      }
      gradient[at] = sum;
    });
    return block_sum(energy);
  }

  __device__ void choose_direction() const {
    double* amounts = reinterpret_cast<double*>(shared_memory()) + kDescentThreads + 16;
    double *given = view_.trial, *direction = view_.direction;
    for_each(size_, [&](int at) { given[at] = -view_.gradient[at]; });
    __syncthreads();  // the first thread has stored the newest curvature
    for (int age = 0; age < remembered_; ++age) {
      const int slot = (newest_ + kRememberedSteps - age) % kRememberedSteps;
      const double amount =
          sum_of([&](int at) { return view_.steps[slot * size_ + at] * given[at]; }) / view_.memory->curvatures[slot];
      if (threadIdx.x == 0) amounts[slot] = amount;
      for_each(size_, [&](int at) { given[at] -= amount * view_.changes[slot * size_ + at]; });
    }
    __syncthreads();
    for_each(size_, [&](int at) {
      double sum = 0;
      for (int vertex = 0; vertex < view_.vertex_count; ++vertex)
        sum += view_.inverse[static_cast<size_t>(view_.places[vertex]) * view_.vertex_count + view_.places[at / 3]] *
               given[3 * vertex + at % 3];
      direction[at] = sum;
    });
    for (int age = remembered_; age-- > 0;) {
      const int slot = (newest_ + kRememberedSteps - age) % kRememberedSteps;
      const double amount = amounts[slot] - sum_of([&](int at) {
                                              return view_.changes[slot * size_ + at] * direction[at];
                                            }) / view_.memory->curvatures[slot];
      for_each(size_, [&](int at) { direction[at] += amount * view_.steps[slot * size_ + at]; });
    }
  }

  /// Returns false if there is nothing to gain.
  __device__ bool take_step(double& energy) {
    choose_direction();
    const double* direction = view_.direction;
    const double slope = sum_of([&](int at) { return view_.gradient[at] * direction[at]; });
    if (!(slope < -kSettledSlope)) return false;
    double step = 1, trial_energy = 0;
    for (int halvings = 0;; ++halvings, step /= 2) {
      if (halvings == kMostHalvings) {
        remembered_ = 0;
        return false;
      }
      for_each(size_, [&](int at) { view_.trial[at] = view_.pose[at] + step * direction[at]; });
      trial_energy = measure(view_.trial, view_.trial_gradient);
      if (trial_energy <= energy + kSufficientGain * step * slope) break;
    }
    const double curvature =
        step * sum_of([&](int at) { return direction[at] * (view_.trial_gradient[at] - view_.gradient[at]); });
    if (curvature > 0) {
      newest_ = (newest_ + 1) % kRememberedSteps;
      remembered_ = lesser(remembered_ + 1, kRememberedSteps);
      if (threadIdx.x == 0) view_.memory->curvatures[newest_] = curvature;
    }
    for_each(size_, [&](int at) {
      if (curvature > 0) {
        view_.steps[newest_ * size_ + at] = step * direction[at];
        view_.changes[newest_ * size_ + at] = view_.trial_gradient[at] - view_.gradient[at];
      }
      view_.pose[at] = view_.trial[at];
      view_.gradient[at] = view_.trial_gradient[at];
    });
    energy = trial_energy;
    return true;
  }

  const DescentView& view_;
  int size_, remembered_ = 0, newest_ = 0;
};

static __global__ void descent_kernel(DescentView view, int rounds, bool forgets) {
  BlockDescent(view).run(rounds, forgets);
}

class CudaDescender final : public Descender {
 public:
  CudaDescender(const ElasticProblem& problem, int gpu) : home_(gpu), size_(3 * problem.places.size()) {
    const size_t count = problem.places.size();
    const auto vector = [&](size_t vectors = 1) { return memory_.allocate<double>(vectors * size_); };
    auto* inverse = memory_.zeros<double>(count * count);
    launch("invert the factor", invert_factor_kernel, Grid::of_threads(count), stream_.get(), count,
           problem.lower.copy_to(memory_), memory_.copy(problem.inverse_diagonal), inverse);
    view_ = {problem.dimension,
             static_cast<int32_t>(count),
             static_cast<int32_t>(problem.measures.size()),
             problem.volume_factor,
             problem.quadratic.copy_to(memory_),
             problem.by_cluster.copy_to(memory_),
             problem.by_vertex.copy_to(memory_),
             memory_.copy(problem.measures),
             inverse,
             memory_.copy(problem.places),
             memory_.allocate<Double3>(3 * problem.measures.size()),
             vector(),
             vector(),
             vector(),
             vector(),
             vector(),
             vector(),
             vector(kRememberedSteps),
             vector(kRememberedSteps),
             memory_.zeros<DescentMemory>(1)};
    home_.end_construction();
  }
  ~CudaDescender() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_.get());
  }

  bool run(const double* pull, int rounds, bool forgets, double* pose) override {
    const UseGpu use = home_.use();
    cudaStream_t stream = stream_.get();
    Staging& staging = *Staging::current;
    staging.copy(view_.pull, pull, sizeof(double) * size_, cudaMemcpyHostToDevice, stream);
    staging.copy(view_.pose, pose, sizeof(double) * size_, cudaMemcpyHostToDevice, stream);
    constexpr size_t kSharedBytes = sizeof(double) * (kDescentThreads + 16 + kRememberedSteps);
    launch("run the pose solver", descent_kernel, {1, 1, kDescentThreads, kSharedBytes}, stream, view_, rounds,
           forgets);
    staging.copy(pose, view_.pose, sizeof(double) * size_, cudaMemcpyDeviceToHost, stream);
    DescentMemory memory{};
    staging.copy(&memory, view_.memory, sizeof memory, cudaMemcpyDeviceToHost, stream);
    return memory.has_settled != 0;
  }

 private:
  Residence home_;
  size_t size_;
  Stream stream_;
  Arena memory_{stream_.get()};
  DescentView view_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
