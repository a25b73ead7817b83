#pragma once

#include "vbc/files.hpp"

namespace vbc::io {

/// Writes a matrix of weights as .npy, .csv or .mtx a block of rows at a time, so that it never has to fit in memory.
class WeightsFile {
 public:
  WeightsFile(const Path& path, size_t rows, size_t columns);

  void append(const Weights& block);
  void commit();

 private:
  enum class Format { npy, csv, mtx };

  static Format format_of(const Path& path);
  void append_row(const Weights& block, Eigen::Index row);
  [[nodiscard]] std::string market_header() const;

  Format format_;
  OutputFile file_;
  size_t rows_, columns_, rows_written_ = 0, entries_written_ = 0;
  std::string pending_;
};

}  // namespace vbc::io
