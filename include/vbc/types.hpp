// The types that all of vbc's C++ API shares.
#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cstdint>
#include <string>

#include "vbc/error.hpp"

namespace vbc {

/// One point a row, in the cage's own units: n × 2 or n × 3.
/// DontAlign lets a program with other SIMD flags than the library's free what the library allocated.
using Points = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;
/// One face or edge a row, as vertex indices from 0.
using Faces = Eigen::Matrix<int, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;
/// One point a row, one cage vertex a column.
using Weights = Eigen::SparseMatrix<float, Eigen::RowMajor>;

enum class Device { automatic, cpu, cuda };

/// Where work runs.
struct Compute {
  Device device = Device::automatic;  ///< `automatic` takes a GPU for a large job, if it passes a self-check.
  int threads = 0;                    ///< 0 for all cores.
  void* cuda_stream = nullptr;        ///< The cudaStream_t to train on; null for one of vbc's own.
  int gpu = -1;  ///< Which GPU, counted from 0. A negative one is the calling thread's current GPU.
};

/// Throws Error, with the reason, if that asks for CUDA and it cannot be used.
VBC_API void check_device(Compute compute);

/// As "major.minor.patch".
VBC_API const char* version();

/// A line for each back end: what it would run on, or why it cannot.
VBC_API std::string describe_backends();

}  // namespace vbc
