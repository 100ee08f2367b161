// Reads the PTX and the machine code that nvcc embeds in a program.
#include <elf.h>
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

enum class code_kind : std::uint16_t { ptx = 1, machine_code = 2 };

/// The code of this kind for the lowest architecture, or nothing if there is none.
std::string code_in(const void* fatbin_wrapper, code_kind kind) {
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
    if (field<code_kind>(entry, 0) == kind && is_lower) chosen = entry;
  }
  if (chosen == nullptr) return {};

  const char* const payload = chosen + field<std::uint32_t>(chosen, 4);
  const auto packed_size = field<std::uint32_t>(chosen, 16);
  std::string code(payload, packed_size == 0 ? field<std::uint64_t>(chosen, 8) : 0);
  if (packed_size != 0) {
    if ((field<std::uint64_t>(chosen, 40) & zstd_flag) == 0)
      unsupported("code compressed with LZ4; give nvcc -Xfatbin=-compress=false");
    code.resize(field<std::uint64_t>(chosen, 56));
    if (ZSTD_isError(ZSTD_decompress(code.data(), code.size(), payload, packed_size)) != 0)
      unsupported("this compressed code");
  }
  return code;
}

/// The bytes of a section of an ELF file, or nothing if it has none of that name.
std::string_view section_of(std::string_view elf, std::string_view name) {
  const auto header = field<Elf64_Ehdr>(elf.data(), 0);
  const auto section = [&](std::size_t index) {
    return field<Elf64_Shdr>(elf.data(), header.e_shoff + index * header.e_shentsize);
  };
  const char* const names = elf.data() + section(header.e_shstrndx).sh_offset;
  for (std::size_t index = 0; index < header.e_shnum; ++index) {
    const Elf64_Shdr found = section(index);
    if (names + found.sh_name == name) return elf.substr(found.sh_offset, found.sh_size);
  }
  return {};
}

}  // namespace

std::string ptx_in(const void* fatbin_wrapper) {
  const std::string text = code_in(fatbin_wrapper, code_kind::ptx);
  if (text.empty()) unsupported("a program without PTX; build for an architecture without '-real'");
  return text.substr(0, text.find('\0'));
}

// A record of the section .nv.info is a format byte, an attribute byte and 16 bits. In the sized
// format those give the length of the data that follows.
std::map<std::string, unsigned> registers_in(const void* fatbin_wrapper) {
  constexpr char sized_format = 4;
  constexpr char register_count = 0x2F;
  constexpr std::size_t record_header = 4;
  const std::string elf = code_in(fatbin_wrapper, code_kind::machine_code);
  std::map<std::string, unsigned> registers;
  if (elf.empty()) return registers;
  const char* const symbols = section_of(elf, ".symtab").data();
  const char* const names = section_of(elf, ".strtab").data();
  for (std::string_view records = section_of(elf, ".nv.info"); !records.empty();) {
    const bool is_sized = records[0] == sized_format;
    if (is_sized && records[1] == register_count) {
      const auto index = field<std::uint32_t>(records.data(), record_header);
      const auto symbol = field<Elf64_Sym>(symbols, index * sizeof(Elf64_Sym));
      registers[names + symbol.st_name] = field<std::uint32_t>(records.data(), record_header + 4);
    }
    records.remove_prefix(record_header +
                          (is_sized ? field<std::uint16_t>(records.data(), 2) : 0U));
  }
  return registers;
}

}  // namespace simulator
