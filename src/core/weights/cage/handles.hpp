#pragma once

#include "weights/cage/cage_data.hpp"

namespace vbc {

/// The vertices that get no weight, and do not repeat another.
struct SpareVertices {
  std::vector<int> inside;  // these can be handles
  size_t elsewhere = 0;
};

SpareVertices spare_vertices(const CageData& cage);

/// That `count` vertices get no weight, of which `inside` could be handles.
std::string spare_warning(size_t count, size_t inside);

}  // namespace vbc
