#include "formats/text/weights_file.hpp"

#include "base/bytes/binary.hpp"
#include "base/bytes/text.hpp"
#include "formats/formats.hpp"
#include "vbc/watch.hpp"

namespace vbc::io {

WeightsFile::Format WeightsFile::format_of(const Path& path) {
  const std::string extension = extension_of(path);
  if (extension == ".npy") return Format::npy;
  if (extension == ".csv") return Format::csv;
  if (extension == ".mtx") return Format::mtx;
  fail(path, ": weights are written as .npy, .csv or .mtx");
}

WeightsFile::WeightsFile(const Path& path, size_t rows, size_t columns)
    : format_(format_of(path)), file_(path), rows_(rows), columns_(columns) {
  if (format_ == Format::npy) file_.write(npy_header(sizeof(float), rows, columns));
  if (format_ == Format::mtx) file_.write(market_header());
}

/// Of a fixed length, since the number of entries is filled in at the end. A comment takes up the slack.
std::string WeightsFile::market_header() const {
  constexpr size_t kLength = 112;
  const std::string sizes = text("\n", rows_, " ", columns_, " ", entries_written_, "\n");
  std::string header = "%%MatrixMarket matrix coordinate real general\n%";
  header.resize(kLength - sizes.size(), ' ');
  return header + sizes;
}

void WeightsFile::append_row(const Weights& block, Eigen::Index row) {
  if (row % 256 == 0) check_cancelled();
  ++rows_written_;
  Weights::InnerIterator entry(block, row);
  if (format_ == Format::npy) {
    const size_t start = pending_.size();
    pending_.append(columns_ * sizeof(float), '\0');
    for (; entry; ++entry) std::memcpy(&pending_[start + entry.col() * sizeof(float)], &entry.value(), sizeof(float));
  } else if (format_ == Format::csv) {
    for (size_t column = 0; column < columns_; ++column) {
      if (entry && static_cast<size_t>(entry.col()) == column) {
        append_number(pending_, entry.value());
        ++entry;
      } else {
        pending_ += '0';
      }
      pending_ += column + 1 < columns_ ? ',' : '\n';
    }
  } else {
    for (; entry; ++entry, ++entries_written_) {
      append_number(pending_.append(std::to_string(rows_written_))
                        .append(" ")
                        .append(std::to_string(entry.col() + 1))
                        .append(" "),
                    entry.value());
      pending_ += '\n';
    }
  }
}

void WeightsFile::append(const Weights& block) {
  constexpr size_t kFlushSize = 1 << 20;
  for (Eigen::Index row = 0; row < block.rows(); ++row) {
    append_row(block, row);
    if (pending_.size() < kFlushSize) continue;
    file_.write(pending_);
    pending_.clear();
  }
}

void WeightsFile::commit() {
  file_.write(pending_);
  if (format_ == Format::mtx) file_.overwrite_start(market_header());
  file_.commit();
}

}  // namespace vbc::io
