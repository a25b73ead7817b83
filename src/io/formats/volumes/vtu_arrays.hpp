// The binary arrays of VTK's XML formats: a header of sizes and then the data, which may be compressed in
// blocks. Both may be in base64.
#pragma once

#include "base/bytes/binary.hpp"
#include "formats/encodings.hpp"

namespace vbc::io {

struct VtuEncoding {
  NumberType header_type{'u', 4};
  bool big_endian = false;
  Codec codec = Codec::none;
  bool base64 = true;
};

/// Takes one array off the start of `unread`. Throws Error.
std::string decode_vtu_array(std::string_view& unread, const VtuEncoding& encoding);
std::string encode_vtu_array(std::string_view data, const VtuEncoding& encoding);

}  // namespace vbc::io
