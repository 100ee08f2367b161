#pragma once

#include <cstdint>

#include "host/io/bytes/byte_source.hpp"

namespace kwise::io {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// An array of integers in NumPy's format.
struct npy_layout {
  unsigned bytes = 8;
  bool is_signed = false;
  bool big_endian = false;
  std::uint64_t count = 1;
};

/// Reads up to the first element. Throws input_error for anything but integers.
npy_layout read_npy_header(byte_source& source);

}  // namespace kwise::io
