#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "tests/simulator/state.hpp"

namespace simulator {

inline constexpr unsigned warp_size = 32;
using lane_mask = std::uint32_t;
using lane_values = std::array<std::uint64_t, warp_size>;

struct warp;
struct instruction;
using handler = void (*)(warp&, const instruction&, lane_mask);

enum class space { generic, global, shared, local, param };
enum class flow { next, branch, exit, barrier, collective };

/// Where a space appears among generic addresses.
constexpr std::uint64_t window_of(space in) {
  return in <= space::global ? 0 : static_cast<std::uint64_t>(in) << 56;
}

struct value_type {
  char kind = 'b';  // b, u, s, f, or p for a predicate
  unsigned bits = 0;
};

/// Registers, constants and special registers are all slots of a warp's register file.
struct instruction {
  std::string_view text;                    // the opcode with its modifiers
  std::vector<std::string_view> modifiers;  // the first is the opcode
  std::vector<value_type> types;
  std::vector<std::uint32_t> slots;  // operands in order, with vectors flattened
  std::uint32_t first_width = 1;     // slots in the first operand
  std::uint32_t negated = 0;         // a bit for each slot
  std::uint32_t guard = 0;           // 0 for none
  bool guard_negated = false;
  std::uint64_t offset = 0;  // of the address
  space in = space::generic;
  flow then = flow::next;
  std::uint32_t target = 0;
  std::uint32_t priority = 0;  // lanes at the lowest run first
  bool starts_block = false;
  bool is_polling = false;  // may read what another thread is about to write
  handler run = nullptr;

  bool has(std::string_view modifier) const {
    return std::find(modifiers.begin(), modifiers.end(), modifier) != modifiers.end();
  }
};

struct extent {
  std::uint64_t offset;
  std::uint64_t size;
};

struct kernel {
  std::string name;
  std::vector<instruction> code;
  std::uint32_t slot_count = 1;
  std::vector<std::pair<std::uint32_t, std::uint64_t>> constants;
  std::vector<std::pair<std::uint32_t, std::string_view>> specials;
  std::vector<extent> parameters;
  std::vector<extent> shared_variables;
  std::uint64_t parameter_bytes = 0;
  std::uint64_t shared_bytes = 0;
  std::uint64_t local_bytes = 0;
  std::uint64_t max_threads = 1024;
};

/// Dynamic shared memory starts here, after every static variable.
inline constexpr std::uint64_t dynamic_shared_start = 56 << 10;

using tokens = std::span<const std::string_view>;

/// `.shared .align 16 .b8 name[64] = {...}` and the like, without the semicolon.
struct declaration {
  explicit declaration(tokens statement);

  std::string_view name;
  std::uint64_t element = 0;
  std::uint64_t size = 0;
  std::uint64_t alignment = 0;
  tokens initializer;
};

std::uint64_t constant_value(std::string_view token);
value_type type_named(std::string_view name);

/// The PTX of one translation unit. Kernels and variables are decoded when first used.
class module {
public:
  explicit module(const void* fatbin_wrapper) : wrapper_(fatbin_wrapper) {}

  const kernel& kernel_named(const std::string& name);
  int target();
  /// The registers of a thread in the kernel's machine code, or 0 if there is only PTX.
  unsigned registers(const std::string& name);
  /// The statement that declares a variable outside any kernel; empty if there is none.
  tokens variable(std::string_view name) const;
  std::uint64_t address_of(std::string_view name);

private:
  void load();

  const void* wrapper_;
  std::string text_;
  std::vector<std::string_view> tokens_;
  int target_ = 0;
  std::map<std::string_view, tokens> entries_;
  std::map<std::string_view, tokens> variables_;
  std::map<std::string_view, std::uint64_t> addresses_;
  std::map<std::string, kernel> kernels_;
  std::map<std::string, unsigned> registers_;
};

std::string ptx_in(const void* fatbin_wrapper);
/// Each kernel's registers, by its mangled name. Empty if the program has no machine code.
std::map<std::string, unsigned> registers_in(const void* fatbin_wrapper);
/// `entry` runs from the parameter list to the closing brace.
kernel decode(module& owner, const std::string& name, tokens entry);
/// Sets each instruction's priority so that lanes which part ways meet again.
void order_blocks(std::vector<instruction>& code);

// Each returns null for an instruction that is not of its kind.
handler integer_handler(const instruction& op);
handler float_handler(const instruction& op);
handler memory_handler(instruction& op);

}  // namespace simulator
