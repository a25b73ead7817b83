// The safetensors container: a JSON header, then the tensors' bytes. Its metadata carry a checksum of all the rest.
#pragma once

#include <nlohmann/json.hpp>
#include <span>
#include <vector>

#include "io/binary.hpp"

namespace vbc::io {

template <class Number>
constexpr const char* kTensorType = std::is_integral_v<Number> ? "I32"
                                    : sizeof(Number) == 4      ? "F32"
                                                               : "F64";

/// The whole file, with its checksum.
std::string signed_file(nlohmann::json header, std::string_view data);

class TensorWriter {
 public:
  /// Add wider numbers first, which keeps every tensor aligned.
  template <class Number>
  void add(const std::string& name, const Number* values, size_t rows, size_t columns = 1) {
    const size_t start = data_.size();
    data_ += bytes_of(values, rows * columns);
    header_[name] = {{"dtype", kTensorType<Number>},
                     {"shape", columns == 1 ? std::vector{rows} : std::vector{rows, columns}},
                     {"data_offsets", {start, data_.size()}}};
  }
  void set(const std::string& key, const std::string& value) { header_["__metadata__"][key] = value; }
  [[nodiscard]] std::string finish() const { return signed_file(header_, data_); }

 private:
  nlohmann::json header_;
  std::string data_;
};

/// Refers to `bytes`, which must outlive it.
class TensorReader {
 public:
  explicit TensorReader(std::string_view bytes);

  /// Empty if the key is missing.
  [[nodiscard]] std::string get(const std::string& key) const;
  /// Throws Error if the file was cut or altered.
  void verify() const;

  [[nodiscard]] bool has(const std::string& name) const { return header_.contains(name); }

  template <class Number>
  struct Tensor {
    std::vector<Number> values;
    std::ptrdiff_t rows, columns;
  };

  template <class Number>
  [[nodiscard]] Tensor<Number> read(const std::string& name) const {
    const auto [bytes, columns] = locate(name, kTensorType<Number>, sizeof(Number));
    std::vector<Number> values(bytes.size() / sizeof(Number));
    std::ranges::copy(bytes, reinterpret_cast<char*>(values.data()));
    const std::ptrdiff_t rows = std::ssize(values) / columns;
    return {std::move(values), rows, columns};
  }

 private:
  [[nodiscard]] std::pair<std::string_view, int> locate(const std::string& name, const char* type, size_t size) const;

  nlohmann::json header_;
  std::string_view data_;
};

}  // namespace vbc::io
