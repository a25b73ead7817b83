// The binary arrays of VTK's XML formats: a header of sizes and then the data, which zlib may have compressed in
// blocks. Both may be in base64.
#pragma once

#include "io/binary.hpp"

namespace vbc::io {

struct VtuEncoding {
  NumberType header_type{'u', 4};
  bool big_endian = false, compressed = false, base64 = true;
};

/// In zlib's format.
std::string deflated(std::string_view data);

/// Takes one array off the start of `unread`. Throws Error.
std::string decode_vtu_array(std::string_view& unread, const VtuEncoding& encoding);
std::string encode_vtu_array(std::string_view data, const VtuEncoding& encoding);

}  // namespace vbc::io
