#include "host/io/bytes/signatures.hpp"

#include <algorithm>

#include "host/core/escape.hpp"
#include "host/io/bytes/encoding.hpp"

namespace kwise::io {

std::string_view foreign_file(std::string_view start) {
  using namespace std::string_view_literals;
  constexpr std::pair<std::string_view, std::string_view> known[] = {
      {"PAR1\x15", "this is a Parquet file; export the columns as CSV"},
      {"ARROW1\0"sv, "this is an Arrow or Feather file; export the columns as CSV"},
      {"PARE\x15", "this is an encrypted Parquet file; export the columns as CSV"},
      {"FEA1\0"sv, "this is an Arrow or Feather file; export the columns as CSV"},
      {"Obj\x01", "this is an Avro file; export the columns as CSV"},
      {"SQLite format 3\0"sv, "this is an SQLite database; export the columns as CSV"},
      {"\x89HDF\r\n", "this is an HDF5 file; export the data as CSV"},
      {"MATLAB 5.0 MAT-file", "this is a MATLAB file; write the matrix in Matrix Market format"},
      {"MATLAB 7.3 MAT-file", "this is a MATLAB file; write the matrix in Matrix Market format"},
      {"\x93NUMPY",
       "this is a NumPy npy file, which only holds keys for kwise distinct; write it with "
       "numpy.savetxt"},
      {"\x80\x04\x95", "this is a Python pickle; write the data as CSV"},
      {"\x80\x05\x95", "this is a Python pickle; write the data as CSV"},
      {"\xD0\xCF\x11\xE0", "this is an Excel file; save the sheet as CSV"},
      {"%PDF-1.", "this is a PDF file; copy its data into a text file"},
      {"%PDF-2.", "this is a PDF file; copy its data into a text file"},
      {"PK\x07\x08PK", "this is a part of a split zip archive; unpack it first"},
      {"PK00PK\x03\x04", "this is a part of a split zip archive; unpack it first"},
      {"PK\x05\x06\0\0"sv, "this is a zip archive that holds no file"},
      {"LZIP\x01", "this is an lzip file; unpack it first"},
      {"\x02\x21\x4C\x18", "this is an LZ4 file; unpack it first"},
      {"7z\xBC\xAF\x27\x1C", "this is a 7-Zip archive; unpack it first"},
      {"Rar!\x1A\x07", "this is a RAR archive; unpack it first"},
      {"\x04\x22\x4D\x18", "this is an LZ4 file; unpack it first"},
      {"KWISECKP", "this is a checkpoint of kwise, which only resumes the sweep that wrote it"},
      {"KWISESKT", "this is a sketch that kwise saved; kwise sketch reads it"},
      {"KWISECNT", "this is a CountSketch that kwise saved; load it as one"},
      {"version https://git-lfs.",
       "this is a Git LFS pointer, not the file itself; fetch that with 'git lfs pull'"}};
  for (const auto& [magic, advice] : known) {
    if (start.starts_with(magic)) return advice;
  }
  // The older protocols have no frame, and start with a class, a list or a dict.
  if ((start.starts_with("\x80\x02") || start.starts_with("\x80\x03")) &&
      (start.substr(2, 2) == "]q" || start.substr(2, 2) == "}q" ||
       (start.substr(2, 1) == "c" &&
        start.find_first_not_of("abcdefghijklmnopqrstuvwxyz_.", 2) == start.find('\n') &&
        start.find('\n') != std::string_view::npos)))
    return "this is a Python pickle; write the data as CSV";
  return {};
}

std::string_view binary_file(std::string_view start) {
  if (recognise_encoding(start).width != 1) return {};
  std::size_t zeros = 0;
  std::size_t controls = 0;
  std::size_t strays = 0;
  for (std::size_t i = 0; i < start.size();) {
    const auto byte = static_cast<unsigned char>(start[i]);
    const std::size_t length = byte < 0x80 ? 1 : utf8_length(start.substr(i));
    zeros += byte == 0 ? 1 : 0;
    controls += byte != 0 && byte < ' ' &&
                        std::string_view("\t\n\r\f\x1B").find(start[i]) == std::string_view::npos
                    ? 1U
                    : 0U;
    strays += length == 0 ? 1 : 0;
    i += std::max<std::size_t>(length, 1);
  }
  if (zeros != 0 && controls == 0 && strays <= 3 &&
      start.find(std::string_view("\0\0", 2)) == std::string_view::npos) {
    return "the file is text with zero bytes. If they end its keys, pass it through tr '\\0' "
           "'\\n'; if "
           "it is UTF-16 without a mark, convert it with iconv";
  }
  if (zeros != 0 || (32 * controls > start.size() && 8 * strays > start.size())) {
    return "the file has zero or control bytes, so it may be binary. Unpack it if it is "
           "compressed, as "
           "by zlib; convert it with iconv if it is text; or give --format u32 or u64 if it holds "
           "raw keys";
  }
  return {};
}

}  // namespace kwise::io
