// Chooses a back end.
#pragma once

#include "field/model_data.hpp"

namespace vbc {

/// Resolves `automatic`. Throws Error, with the reason, if CUDA is asked for and cannot run.
Device choose_device(Device requested);

std::unique_ptr<kernels::Backend> make_backend(const ModelData& model, Compute compute);

}  // namespace vbc
