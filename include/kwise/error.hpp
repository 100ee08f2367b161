#pragma once

#include <kwise/detail/bits.hpp>

#ifdef KWISE_HOSTED
#include <stdexcept>
#include <string>
#include <string_view>

namespace kwise {

/// Every exception type of kwise derives from this class. The message names the cause.
class error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// An `input_error` means that an argument or a file is wrong. The same call would fail on any
/// machine.
class input_error : public error {
public:
  using error::error;
};

/// An `environment_error` means that the device, the memory or the disk failed.
class environment_error : public error {
public:
  using error::error;
};

namespace detail {

inline void append(std::string& text, std::string_view piece) { text += piece; }

inline void append(std::string& text, uint128 number) {
  if (number >= 10) append(text, number / 10);
  text += static_cast<char>('0' + static_cast<int>(number % 10));
}

/// Throws an input_error whose message joins the pieces, which are text or unsigned numbers.
template <class... Pieces>
[[noreturn]] void refuse(const Pieces&... pieces) {
  std::string message;
  (append(message, pieces), ...);
  throw input_error(message);
}

/// Returns the value, or throws an input_error that names it unless it is from `low` to `high`.
inline unsigned checked_range(std::string_view name, uint128 value, unsigned low, unsigned high) {
  if (value < low || value > high)
    refuse(name, " must be from ", low, " to ", high, ", not ", value);
  return static_cast<unsigned>(value);
}

}  // namespace detail
}  // namespace kwise
#endif
