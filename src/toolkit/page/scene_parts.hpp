// The parts of the posing page's data. Large arrays are in base64.
#pragma once

#include "base/bytes/binary.hpp"
#include "base/bytes/json.hpp"
#include "formats/encodings.hpp"
#include "formats/mesh_data.hpp"
#include "vbc/rig.hpp"

namespace vbc::page {

using nlohmann::json;

template <class Item>
std::string encoded(const Item* items, size_t count) {
  return io::base64(io::bytes_of(items, count));
}

inline std::string encoded_floats(const std::vector<Vec3>& vectors) {
  std::vector<float> values;
  for (const Vec3& vector : vectors) values.insert(values.end(), vector.begin(), vector.end());
  return encoded(values.data(), values.size());
}

json listed(const auto& matrix) { return std::vector(matrix.data(), matrix.data() + matrix.size()); }

template <class Item>
std::string encoded(const std::vector<Item>& items) {
  return encoded(items.data(), items.size());
}

/// A sparse matrix, row by row.
inline json encoded_rows(const Weights& rows) {
  return {{"starts", encoded(rows.outerIndexPtr(), rows.rows() + 1)},
          {"columns", encoded(std::vector<uint16_t>(rows.innerIndexPtr(), rows.innerIndexPtr() + rows.nonZeros()))},
          {"values", encoded(rows.valuePtr(), rows.nonZeros())}};
}

/// What the page's solver needs: the prepared body of a Poser, and the skeleton's joints with their skin.
json describe_solver(const Model& model, const io::MeshData& mesh, const Pins& skeleton, Compute compute);

/// A glTF file with all that it holds, and how the page can play its clips and save it under a pose.
json describe_file(const Model& model, const Asset& mesh, const WeightOptions& options, Warnings& warnings);

}  // namespace vbc::page
