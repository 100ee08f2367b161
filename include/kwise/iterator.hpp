#pragma once

#include <iterator>
#include <kwise/detail/bits.hpp>
#include <memory>
#include <type_traits>

namespace kwise {
namespace detail {

/// An iterator needs a default constructor, and a generator has none.
template <class Generator, bool = std::is_trivially_copyable_v<Generator>>
class held {
public:
  KWISE_HOST_DEVICE held() : none_() {}
  KWISE_HOST_DEVICE explicit held(const Generator& generator) : generator_(generator) {}
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t i) const { return generator_(i); }

private:
  union {
    char none_;
    Generator generator_;
  };
};

/// The copies of an iterator share one copy of a generator that owns its seed.
template <class Generator>
class held<Generator, false> {
public:
  held() = default;
  explicit held(const Generator& generator) : generator_(std::make_shared<Generator>(generator)) {}
  std::uint64_t operator()(std::uint64_t i) const { return (*generator_)(i); }

private:
  std::shared_ptr<const Generator> generator_;
};

}  // namespace detail

/// A random-access iterator over the values of a generator, for the standard library, Thrust and
/// CUB. It computes each value when read, so there is no buffer. The range must not pass the
/// family's end.
template <class Generator>
class iterator {
public:
  using iterator_category = std::random_access_iterator_tag;
  using value_type = std::uint64_t;
  using difference_type = std::int64_t;
  using reference = std::uint64_t;
  using pointer = void;

  iterator() = default;
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE explicit iterator(const Generator& generator, std::uint64_t position = 0)
      : generator_(generator), position_(position) {}

  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE reference operator*() const { return generator_(position_); }
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE reference operator[](difference_type n) const {
    return generator_(position_ + static_cast<std::uint64_t>(n));
  }

  KWISE_HOST_DEVICE iterator& operator+=(difference_type n) {
    position_ += static_cast<std::uint64_t>(n);
    return *this;
  }
  KWISE_HOST_DEVICE iterator& operator-=(difference_type n) { return *this += -n; }
  KWISE_HOST_DEVICE iterator& operator++() { return *this += 1; }
  KWISE_HOST_DEVICE iterator& operator--() { return *this -= 1; }
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE iterator operator++(int) { return ++*this - 1; }
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE iterator operator--(int) { return --*this + 1; }

  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE iterator operator+(difference_type n) const { return iterator(*this) += n; }
  KWISE_FOLLOWS_ARGUMENTS
  KWISE_HOST_DEVICE iterator operator-(difference_type n) const { return iterator(*this) -= n; }
  KWISE_HOST_DEVICE friend difference_type operator-(const iterator& a, const iterator& b) {
    return static_cast<difference_type>(a.position_ - b.position_);
  }

  // Ordered by distance, so that the end of a range that reaches position 2^64 - 1 still follows
  // it.
  KWISE_HOST_DEVICE friend bool operator==(const iterator& a, const iterator& b) {
    return a - b == 0;
  }
  KWISE_HOST_DEVICE friend bool operator<(const iterator& a, const iterator& b) {
    return a - b < 0;
  }
  KWISE_HOST_DEVICE friend bool operator>(const iterator& a, const iterator& b) {
    return a - b > 0;
  }
  KWISE_HOST_DEVICE friend bool operator<=(const iterator& a, const iterator& b) {
    return a - b <= 0;
  }
  KWISE_HOST_DEVICE friend bool operator>=(const iterator& a, const iterator& b) {
    return a - b >= 0;
  }

private:
  detail::held<Generator> generator_;
  std::uint64_t position_ = 0;
};

KWISE_FOLLOWS_ARGUMENTS
template <class Generator>
KWISE_HOST_DEVICE iterator<Generator> operator+(std::int64_t n, const iterator<Generator>& it) {
  return it + n;
}

}  // namespace kwise

#ifdef __CUDACC__
#if __has_include(<thrust/detail/config/namespace.h>)
// The header that defines these two takes seconds to compile.
#include <thrust/detail/config/namespace.h>

THRUST_NAMESPACE_BEGIN
struct any_system_tag;
template <class Iterator>
struct iterator_system;

// Like a counting iterator it belongs to no memory space; without this Thrust would run on the
// host.
template <class Generator>
struct iterator_system<::kwise::iterator<Generator>> {
  using type = any_system_tag;
};
THRUST_NAMESPACE_END
#endif
#endif
