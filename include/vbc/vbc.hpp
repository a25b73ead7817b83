// All of the core C++ API. Mesh files are in vbc/io.hpp.
#pragma once

#include "vbc/binding.hpp"
#include "vbc/cage.hpp"
#include "vbc/cuda.hpp"
#include "vbc/deformation.hpp"
#include "vbc/model.hpp"
#include "vbc/objective.hpp"
#include "vbc/pose.hpp"
#include "vbc/self_check.hpp"
#include "vbc/settings.hpp"
#include "vbc/storage.hpp"
#include "vbc/threads.hpp"
#include "vbc/train.hpp"
#include "vbc/watch.hpp"
