// All of the core C++ API. Reading and writing files is in vbc/io.hpp.
#pragma once

#include "vbc/binding.hpp"
#include "vbc/cage.hpp"
#include "vbc/cuda.hpp"
#include "vbc/deformation.hpp"
#include "vbc/model.hpp"
#include "vbc/objective.hpp"
#include "vbc/settings.hpp"
#include "vbc/train.hpp"
