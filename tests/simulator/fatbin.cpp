#include <zstd.h>

#include <cstring>

#include "tests/simulator/program.hpp"

namespace simulator {
namespace {

template <class T>
T field(const void* record, std::size_t offset) {
  T value;
  std::memcpy(&value, static_cast<const char*>(record) + offset, sizeof value);
  return value;
}

}  // namespace

/// Takes the PTX for the lowest architecture.
std::string ptx_in(const void* fatbin_wrapper) {
  constexpr std::uint16_t ptx_kind = 1;
  constexpr std::uint64_t zstd_flag = 0x8000;
  if (field<std::uint32_t>(fatbin_wrapper, 0) != 0x466243B1 ||
      field<std::uint32_t>(fatbin_wrapper, 4) != 1)
    unsupported("relocatable device code");
  const char* const fatbin = field<const char*>(fatbin_wrapper, 8);
  const char* entry = fatbin + field<std::uint16_t>(fatbin, 6);
  const char* chosen = nullptr;
  for (const char* const end = entry + field<std::uint64_t>(fatbin, 8); entry < end;
       entry += field<std::uint32_t>(entry, 4) + field<std::uint64_t>(entry, 8)) {
    const bool is_lower =
        chosen == nullptr || field<std::uint32_t>(entry, 28) < field<std::uint32_t>(chosen, 28);
    if (field<std::uint16_t>(entry, 0) == ptx_kind && is_lower) chosen = entry;
  }
  if (chosen == nullptr)
    unsupported("a program without PTX; build for an architecture without '-real'");

  const char* const payload = chosen + field<std::uint32_t>(chosen, 4);
  const auto packed_size = field<std::uint32_t>(chosen, 16);
  std::string text(payload, packed_size == 0 ? field<std::uint64_t>(chosen, 8) : 0);
  if (packed_size != 0) {
    if ((field<std::uint64_t>(chosen, 40) & zstd_flag) == 0)
      unsupported("PTX compressed with LZ4; give nvcc -Xfatbin=-compress=false");
    text.resize(field<std::uint64_t>(chosen, 56));
    if (ZSTD_isError(ZSTD_decompress(text.data(), text.size(), payload, packed_size)) != 0)
      unsupported("this compressed PTX");
  }
  return text.substr(0, text.find('\0'));
}

}  // namespace simulator
