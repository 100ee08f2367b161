#include "tests/simulator/machine.hpp"

namespace simulator {
namespace {

using u32 = std::uint32_t;
using u64 = std::uint64_t;
__extension__ using u128 = unsigned __int128;
__extension__ using i128 = __int128;

template <class T>
constexpr u32 width = 8 * sizeof(T);

template <class T>
using doubled =
    std::conditional_t<sizeof(T) == 8, std::conditional_t<std::is_signed_v<T>, i128, u128>,
                       std::conditional_t<std::is_signed_v<T>, std::int64_t, u64>>;

template <class T>
u64 high_product(T a, T b) {
  return static_cast<u64>(doubled<T>{a} * b >> width<T>);
}

u64 low_bits(u32 count) { return count >= 64 ? ~u64{0} : (u64{1} << count) - 1; }

/// After a subtraction the flag means "no borrow", which nvcc's 128-bit division relies on.
template <class T>
void with_carry(warp& lanes, const instruction& op, lane_mask active) {
  const std::string_view opcode = op.modifiers[0];
  const bool subtracts = opcode.starts_with("sub");
  const bool multiplies = opcode.starts_with("mad");
  const bool keeps = op.has("cc");
  for_lanes(active, [&](unsigned lane) {
    u64 a = lanes.operand(op, 1)[lane];
    u64 b = lanes.operand(op, 2)[lane];
    if (multiplies) {
      a = op.has("hi") ? high_product(as<T>(a), as<T>(b)) : a * b;
      b = lanes.operand(op, 3)[lane];
    }
    const u64 carry = opcode.ends_with('c') ? lanes.carry[lane] : subtracts ? 1 : 0;
    const u128 sum =
        u128{a & low_bits(width<T>)} + ((subtracts ? ~b : b) & low_bits(width<T>)) + carry;
    lanes.operand(op, 0)[lane] = static_cast<u64>(sum);
    if (keeps) lanes.carry[lane] = static_cast<u64>(sum >> width<T>);
  });
}

template <class T>
handler bit_field_handler(const instruction& op) {
  using U = std::make_unsigned_t<T>;
  const std::string_view opcode = op.modifiers[0];
  if (opcode == "popc") return lanewise([](U a) { return std::popcount(a); });
  if (opcode == "clz") return lanewise([](U a) { return std::countl_zero(a); });
  if (opcode == "bfind" && std::is_unsigned_v<T>) {
    if (op.has("shiftamt")) return lanewise([](U a) { return a == 0 ? -1 : std::countl_zero(a); });
    return lanewise([](U a) { return static_cast<int>(std::bit_width(a)) - 1; });
  }
  if (opcode == "brev") {
    return lanewise([](u64 a) {
      u64 reversed = 0;
      for (u32 i = 0; i < width<T>; ++i) reversed |= (a >> i & 1) << (width<T> - 1 - i);
      return reversed;
    });
  }
  if (opcode == "bfe") {
    return lanewise([](T a, std::uint8_t start, std::uint8_t length) {
      const auto shifted = static_cast<u64>(doubled<T>{a} >> std::min<u32>(start, width<T>));
      return length == 0
                 ? 0
                 : extended(shifted, {std::is_signed_v<T> ? 's' : 'u', std::min<u32>(length, 64)});
    });
  }
  if (opcode == "bfi") {
    return lanewise([](u64 a, u64 b, std::uint8_t start, std::uint8_t length) {
      return start >= 64 ? b : b ^ ((b ^ a << start) & low_bits(length) << start);
    });
  }
  return nullptr;
}

template <class T>
handler typed_handler(const instruction& op) {
  const std::string_view opcode = op.modifiers[0];
  if (op.has("cc") || opcode == "addc" || opcode == "subc" || opcode == "madc")
    return with_carry<T>;
  if (opcode == "setp") return comparison<T>(op.modifiers[1]);
  if (opcode == "min") return lanewise([](T a, T b) { return std::min(a, b); });
  if (opcode == "max") return lanewise([](T a, T b) { return std::max(a, b); });
  if (opcode == "abs") return lanewise([](T a) { return a > 0 ? bits_of(a) : 0 - bits_of(a); });
  if (opcode == "shr")
    return lanewise([](T a, u32 b) {
      return b < width<T>          ? bits_of(a >> b)
             : std::is_signed_v<T> ? bits_of(a >> (width<T> - 1))
                                   : 0;
    });
  if (opcode == "div")
    return lanewise(
        [](T a, T b) { return b == 0 ? ~u64{0} : static_cast<u64>(doubled<T>{a} / b); });
  if (opcode == "rem")
    return lanewise(
        [](T a, T b) { return b == 0 ? ~u64{0} : static_cast<u64>(doubled<T>{a} % b); });
  if (opcode == "mul" && op.has("wide"))
    return lanewise([](T a, T b) { return bits_of(a) * bits_of(b); });
  if (opcode == "mad" && op.has("wide"))
    return lanewise([](T a, T b, u64 c) { return bits_of(a) * bits_of(b) + c; });
  if (opcode == "mul" && op.has("hi")) return lanewise([](T a, T b) { return high_product(a, b); });
  if (opcode == "mad" && op.has("hi"))
    return lanewise([](T a, T b, u64 c) { return high_product(a, b) + c; });
  return bit_field_handler<T>(op);
}

/// These give the right low bits whatever the width.
handler untyped_handler(const instruction& op) {
  const std::string_view opcode = op.modifiers[0];
  if (opcode == "and") return lanewise([](u64 a, u64 b) { return a & b; });
  if (opcode == "or") return lanewise([](u64 a, u64 b) { return a | b; });
  if (opcode == "xor") return lanewise([](u64 a, u64 b) { return a ^ b; });
  if (opcode == "not") return lanewise([](u64 a) { return ~a; });
  if (opcode == "neg") return lanewise([](u64 a) { return 0 - a; });
  if (opcode == "shl") return lanewise([](u64 a, u32 b) { return b < 64 ? a << b : 0; });
  if (op.has("cc")) return nullptr;
  if (opcode == "add") return lanewise([](u64 a, u64 b) { return a + b; });
  if (opcode == "sub") return lanewise([](u64 a, u64 b) { return a - b; });
  if (opcode == "mul" && op.has("lo")) return lanewise([](u64 a, u64 b) { return a * b; });
  if (opcode == "mad" && op.has("lo"))
    return lanewise([](u64 a, u64 b, u64 c) { return a * b + c; });
  return nullptr;
}

u128 carryless(u64 a, u64 b) {
  u128 product = 0;
  for (u32 i = 0; i < 64; ++i) product ^= u128{a * (b >> i & 1)} << i;
  return product;
}

handler fixed_handler(std::string_view text) {
  if (text == "shf.r.wrap.b32")
    return lanewise([](u32 low, u32 high, u32 n) { return (u64{high} << 32 | low) >> (n % 32); });
  if (text == "shf.l.wrap.b32")
    return lanewise(
        [](u32 low, u32 high, u32 n) { return (u64{high} << 32 | low) << (n % 32) >> 32; });
  if (text == "bmsk.clamp.b32")
    return lanewise(
        [](u32 start, u32 length) { return start < 32 ? low_bits(length) << start : 0; });
  if (text == "clmad.lo.u64")
    return lanewise([](u64 a, u64 b, u64 c) { return static_cast<u64>(carryless(a, b)) ^ c; });
  if (text == "clmad.hi.u64")
    return lanewise(
        [](u64 a, u64 b, u64 c) { return static_cast<u64>(carryless(a, b) >> 64) ^ c; });
  if (text == "lop3.b32") {
    return lanewise([](u32 a, u32 b, u32 c, u32 truth_table) {
      u32 result = 0;
      for (u32 row = 0; row < 8; ++row) {
        if ((truth_table >> row & 1) != 0)
          result |=
              ((row & 4) != 0 ? a : ~a) & ((row & 2) != 0 ? b : ~b) & ((row & 1) != 0 ? c : ~c);
      }
      return result;
    });
  }
  if (text != "prmt.b32") return nullptr;
  return lanewise([](u32 low, u32 high, u32 selectors) {
    u64 result = 0;
    for (u32 i = 0; i < 4; ++i, selectors >>= 4) {
      const u64 byte = (u64{high} << 32 | low) >> (selectors % 8 * 8) & 0xFF;
      result |= ((selectors & 8) != 0 ? (byte >> 7) * 0xFF : byte) << (8 * i);
    }
    return result;
  });
}

/// A mov with a vector on one side packs or unpacks.
void move_parts(warp& lanes, const instruction& op, lane_mask active) {
  const std::size_t parts = op.slots.size() - 1;
  const u32 bits = op.types[0].bits / static_cast<u32>(parts);
  for_lanes(active, [&](unsigned lane) {
    u64 whole = op.first_width == 1 ? 0 : lanes.operand(op, parts)[lane];
    for (std::size_t i = 0; i < parts; ++i) {
      if (op.first_width == 1)
        whole |= (lanes.operand(op, i + 1)[lane] & low_bits(bits)) << (i * bits);
      if (op.first_width != 1) lanes.operand(op, i)[lane] = whole >> (i * bits);
    }
    if (op.first_width == 1) lanes.operand(op, 0)[lane] = whole;
  });
}

void convert(warp& lanes, const instruction& op, lane_mask active) {
  lane_values& to = lanes.operand(op, 0);
  const lane_values& from = lanes.operand(op, 1);
  for_lanes(active, [&, narrow = op.types[0], source = op.types[1]](unsigned lane) {
    to[lane] = extended(extended(from[lane], source), narrow);
  });
}

}  // namespace

handler integer_handler(const instruction& op) {
  const std::string_view opcode = op.modifiers[0];
  if (op.types.empty() || op.types[0].bits > 64 || op.has("sat") || op.negated != 0) return nullptr;
  if (opcode == "mov") return op.slots.size() > 2 ? move_parts : lanewise([](u64 a) { return a; });
  if (opcode == "selp") return lanewise([](u64 a, u64 b, u64 p) { return (p & 1) != 0 ? a : b; });
  if (std::ranges::any_of(op.types, [](value_type type) { return type.kind == 'f'; }))
    return nullptr;
  if (opcode == "cvt") return convert;
  if (const handler found = fixed_handler(op.text)) return found;
  if (const handler found = untyped_handler(op)) return found;
  const bool is_signed = op.types[0].kind == 's';
  if (op.types[0].bits == 16)
    return is_signed ? typed_handler<std::int16_t>(op) : typed_handler<std::uint16_t>(op);
  if (op.types[0].bits == 32)
    return is_signed ? typed_handler<std::int32_t>(op) : typed_handler<u32>(op);
  return is_signed ? typed_handler<std::int64_t>(op) : typed_handler<u64>(op);
}

}  // namespace simulator
