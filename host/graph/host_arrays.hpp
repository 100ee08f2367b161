#pragma once

#include <bit>

#include "host/core/dispatch.hpp"
#include "host/core/memory.hpp"

namespace kwise::detail {

/// Lets the host read integers that are in any memory.
class host_words {
public:
  host_words(std::string_view name, key_view words) : words_(words) {
    check_keys(name, words);
    words_.data =
        readable_on_host(automatic{}, words.data, bytes_for(words.size, words.bits), storage_);
  }
  std::uint64_t operator[](std::size_t index) const { return key_at(words_, index); }

private:
  key_view words_;
  std::vector<std::uint64_t> storage_;
};

/// Lets the host read numbers of any type that are in any memory. A long double holds each exactly.
class host_numbers {
public:
  host_numbers(std::string_view name, number_view numbers)
      : kind_(numbers.kind),
        bits_(numbers.bits),
        words_(name, {numbers.data, numbers.size, bits_, kind_ == type::signed_integer}) {}

  bool are_reals() const { return kind_ == type::real; }
  long double operator[](std::size_t index) const {
    const std::uint64_t word = words_[index];
    if (kind_ == type::unsigned_integer) return static_cast<long double>(word);
    if (kind_ == type::signed_integer)
      return static_cast<long double>(static_cast<std::int64_t>(word));
    return bits_ == 64 ? std::bit_cast<double>(word)
                       : std::bit_cast<float>(static_cast<std::uint32_t>(word));
  }

private:
  using type = number_view::type;

  type kind_;
  unsigned bits_;
  host_words words_;
};

}  // namespace kwise::detail
