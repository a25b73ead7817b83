#pragma once

namespace vbc::io {

/// The version that is written. Every earlier one is read, and has a fixture in tests/fixtures.
constexpr int kFormatVersion = 1;

}  // namespace vbc::io
