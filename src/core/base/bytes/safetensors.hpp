// The safetensors container: a JSON header, then the tensors' bytes. Its metadata carry a checksum of all the rest.
#pragma once

#include <functional>
#include <nlohmann/json.hpp>
#include <span>
#include <vector>

#include "base/bytes/binary.hpp"
#include "vbc/text.hpp"

namespace vbc::io {

template <class Number>
constexpr const char* kTensorType = sizeof(Number) == 1          ? "U8"
                                    : std::is_integral_v<Number> ? "I32"
                                    : sizeof(Number) == 4        ? "F32"
                                                                 : "F64";

constexpr size_t kAnyRows = SIZE_MAX;

/// The whole file, with its checksum.
std::string signed_file(nlohmann::json header, std::string_view data);

class TensorWriter {
 public:
  TensorWriter() = default;
  /// Starts with a large tensor of bytes, which is not copied and so must outlive it. Its size is a multiple of 8. It
  /// lies at a multiple of 64 in the file, and the file gets the quick checksum.
  TensorWriter(const std::string& name, std::string_view bytes);

  /// Add wider numbers first, which keeps every tensor aligned.
  template <class Number>
  void add(const std::string& name, const Number* values, size_t rows, size_t columns = 1) {
    const size_t start = large_.size() + data_.size();
    data_ += bytes_of(values, rows * columns);
    header_[name] = {{"dtype", kTensorType<Number>},
                     {"shape", columns == 1 ? std::vector{rows} : std::vector{rows, columns}},
                     {"data_offsets", {start, large_.size() + data_.size()}}};
  }
  void set(const std::string& key, const std::string& value) { header_["__metadata__"][key] = value; }
  [[nodiscard]] std::string finish() const;
  /// The same in pieces.
  void finish(const std::function<void(std::string_view)>& write) const;

 private:
  nlohmann::json header_;
  std::string_view large_;
  std::string data_;
};

/// Refers to `bytes`, which must outlive it.
class TensorReader {
 public:
  /// `kind` is what errors call the file: a model or a binding.
  TensorReader(std::string_view bytes, std::string kind);

  /// Returns the format's version. Throws Error if the file has another format, or a version after `newest`.
  int check_format(const std::string& format, int newest) const;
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

  [[nodiscard]] std::string_view read_bytes(const std::string& name) const { return locate(name, "U8", 1).first; }

  /// Throws Error if the tensor has another shape.
  template <class Number>
  [[nodiscard]] std::vector<Number> read_table(const std::string& name, size_t rows, std::ptrdiff_t columns) const {
    Tensor<Number> tensor = read<Number>(name);
    if (tensor.columns != columns || (rows != kAnyRows && static_cast<size_t>(tensor.rows) != rows))
      fail("the tensor '", name, "' has the wrong shape");
    return std::move(tensor.values);
  }

 private:
  [[nodiscard]] std::pair<std::string_view, int> locate(const std::string& name, const char* type, size_t size) const;

  std::string kind_;
  nlohmann::json header_;
  std::string_view data_;
};

}  // namespace vbc::io
