#pragma once

#include <sstream>

#include "vbc/files.hpp"
#include "vbc/train.hpp"

namespace vbc::cli {

/// The loss curve of `train --log`. Without a path it writes nothing.
class LossLog {
 public:
  /// A resumed run keeps the file's rows up to the checkpoint's step. Any later ones are of steps that it takes again.
  LossLog(Path path, int resumed_step) : path_(std::move(path)) {
    std::error_code unknown;
    if (resumed_step == 0 || !std::filesystem::is_regular_file(path_, unknown) ||
        std::filesystem::is_empty(path_, unknown))
      return;
    std::istringstream earlier(about_file(path_, [&] { return read_bytes(path_); }));
    std::string line;
    if (!std::getline(earlier, line) || line.find(kHeader) == std::string::npos)
      fail(path_, ": this is not a log of vbc's, so the run cannot continue it; choose another name");
    while (std::getline(earlier, line)) {
      if (parse_integer(line.substr(0, line.find(','))).value_or(0) <= resumed_step) rows_ += line + '\n';
    }
  }

  void add(const Progress& progress) {
    if (!path_.empty()) rows_ += text(progress.step, ",", progress.loss, ",", progress.seconds, "\n");
  }
  void save() const {
    if (!path_.empty()) write_bytes(path_, text(kHeader, "\n", rows_));
  }

 private:
  static constexpr std::string_view kHeader = "step,loss,seconds";

  Path path_;
  std::string rows_;
};

}  // namespace vbc::cli
