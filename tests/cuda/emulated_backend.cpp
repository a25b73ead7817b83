#include "cuda/cuda_backend.cu"  // NOLINT(bugprone-suspicious-include): the very source, as C++
