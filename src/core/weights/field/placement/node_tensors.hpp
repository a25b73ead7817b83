// A model's nodes within its file; docs/files.md describes the tensors.
#pragma once

#include "weights/field/placement/node_set.hpp"

namespace vbc::io {

class TensorReader;
class TensorWriter;

void add_nodes(const Cage& cage, const NodeSet& set, TensorWriter& writer);

/// It checks only the tensors' shapes, and check_nodes their values.
std::shared_ptr<const NodeSet> read_nodes(const TensorReader& reader, const Cage& cage);

}  // namespace vbc::io
