// Only what rounds to nearest, and so has the same bits on the host.
#include <cmath>

#include "tests/simulator/machine.hpp"

namespace simulator {
namespace {

template <class T>
handler conversion_to(value_type from) {
  if (from.kind == 'f')
    return from.bits == 32 ? lanewise([](float a) { return static_cast<T>(a); })
                           : lanewise([](double a) { return static_cast<T>(a); });
  if (from.bits == 32)
    return from.kind == 's' ? lanewise([](std::int32_t a) { return static_cast<T>(a); })
                            : lanewise([](std::uint32_t a) { return static_cast<T>(a); });
  if (from.bits == 64)
    return from.kind == 's' ? lanewise([](std::int64_t a) { return static_cast<T>(a); })
                            : lanewise([](std::uint64_t a) { return static_cast<T>(a); });
  return nullptr;
}

template <class T>
handler typed_float_handler(const instruction& op) {
  const std::string_view opcode = op.modifiers[0];
  if (opcode == "cvt") return conversion_to<T>(op.types[1]);
  if (opcode == "add") return lanewise([](T a, T b) { return a + b; });
  if (opcode == "sub") return lanewise([](T a, T b) { return a - b; });
  if (opcode == "mul") return lanewise([](T a, T b) { return a * b; });
  if (opcode == "div") return lanewise([](T a, T b) { return a / b; });
  if (opcode == "fma") return lanewise([](T a, T b, T c) { return std::fma(a, b, c); });
  if (opcode == "neg") return lanewise([](T a) { return -a; });
  if (opcode == "abs") return lanewise([](T a) { return std::abs(a); });
  if (opcode != "setp") return nullptr;
  if (op.has("neu")) return lanewise([](T a, T b) { return a != b; });
  if (op.has("leu")) return lanewise([](T a, T b) { return !(a > b); });
  if (op.has("geu")) return lanewise([](T a, T b) { return !(a < b); });
  return comparison<T>(op.modifiers[1]);
}

}  // namespace

handler float_handler(const instruction& op) {
  if (op.types.empty() || op.types[0].kind != 'f' || op.types[0].bits < 32) return nullptr;
  const std::size_t understood =
      1 + op.types.size() + (op.has("rn") || op.modifiers[0] == "setp" ? 1 : 0);
  if (op.modifiers.size() != understood) return nullptr;
  return op.types[0].bits == 32 ? typed_float_handler<float>(op) : typed_float_handler<double>(op);
}

}  // namespace simulator
