// What a command reads and writes. It is declared and checked before any work, so that no command can destroy a file.
#pragma once

#include <map>
#include <span>

#include "vbc/files.hpp"

namespace vbc::cli {

/// What an output holds. A mesh or a picture has the format of its extension; the others can have any name.
enum class Content { by_extension, model, binding, table, report };

struct Files {
  struct Output {
    std::vector<Path> paths;
    Content content = Content::by_extension;
    Path folder = {};     // that is made for them, if they are a sequence
    Path continues = {};  // the one input that it may replace: a checkpoint that the run goes on from
    Path next = {};       // the name after the last, if they are numbered
  };

  std::vector<Path> arguments;            // all are read
  std::map<std::string, Path> inputs;     // by flag
  std::map<std::string, Output> outputs;  // by flag, or by a name of the command's own

  /// Throws UsageError if an output would replace an input, another output or a file of another kind, and Error if it
  /// cannot be written.
  void check() const;
};

/// "walk.obj" and 12 → "walk_0012.obj"
Path numbered(const Path& path, size_t number);

/// A shell lists key10 before key2. Names that differ only in a number, and that are in a shell's order, are put in
/// that of their numbers.
std::vector<Path> in_numbered_order(std::span<const Path> paths);

/// Throws Error unless the disk has room for those files, each of about that size. Returns their size in words.
std::string require_room(const Files::Output& output, size_t bytes_each);

}  // namespace vbc::cli
