#include "host/io/formats/npy.hpp"

#include "host/io/table/fields.hpp"
#include "host/io/table/numbers.hpp"

namespace kwise::io {
namespace {

/// What follows a key of the header's dict.
std::string_view after_key(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  return colon == std::string_view::npos ? "" : trimmed(header.substr(colon + 1));
}

}  // namespace

npy_layout read_npy_header(byte_source& source) {
  const auto fail = [&](const auto&... cause) { detail::refuse(source.name(), ": ", cause...); };
  char start[8] = {};
  if (source.read(start, sizeof start) != sizeof start ||
      !std::string_view(start, sizeof start).starts_with(npy_magic))
    fail("this is not a NumPy .npy file");
  if (start[6] < 1 || start[6] > 3) fail("this version of the .npy format is unknown");
  std::uint32_t length = 0;
  source.read(reinterpret_cast<char*>(&length), start[6] == 1 ? 2 : 4);
  std::string header(std::min(length, 1U << 16), ' ');
  if (source.read(header.data(), header.size()) != length || length == 0)
    fail("the .npy header is truncated or too long");

  const std::string_view type = after_key(header, "descr");
  const bool is_integer = type.size() > 4 && (type[2] == 'u' || type[2] == 'i') &&
                          type[4] == type[0] &&
                          std::string_view("1248").find(type[3]) != std::string_view::npos;
  if (!is_integer)
    fail("the array has the type ", in_quotes(type.substr(0, type.find(','))),
         "; only integers can be keys");
  npy_layout layout{static_cast<unsigned>(type[3] - '0'), type[2] == 'i', type[1] == '>'};

  const std::string_view shape = after_key(header, "shape");
  if (!shape.starts_with('(') || shape.find(')') == std::string_view::npos)
    fail("the .npy header has no shape");
  record_splitter sizes(',', true, false, 1);
  sizes.split(shape.substr(1, shape.find(')') - 1));
  for (std::string_view size : sizes.cells()) {
    if (size.ends_with('L')) size.remove_suffix(1);
    const auto extent = size.empty() ? 1 : parse_unsigned(size);
    if (!extent || (uint128{layout.count} * extent.value_or(0) >> 60) != 0)
      fail("the .npy header has an impossible shape");
    layout.count *= extent.value_or(0);
  }
  return layout;
}

}  // namespace kwise::io
