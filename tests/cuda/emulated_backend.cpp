// The very sources, as C++.
#include "cuda/cuda_backend.cu"
#include "cuda/surveyor.cu"
