#include "formats/references.hpp"

namespace vbc::io {

Path way_back(const Source& source, const Path& output) {
  const Path from = resolved(output.has_parent_path() ? output.parent_path() : "."),
             to = resolved(source.folder.empty() ? "." : source.folder);
  const Path way = to.lexically_relative(from);
  return way == "." ? Path() : way;
}

}  // namespace vbc::io
