#pragma once

#include <iterator>
#include <kwise/detail/bits.hpp>
#include <memory>
#include <type_traits>

namespace kwise {
namespace detail {

/// Holds an iterator's generator. An iterator needs a default constructor, which a generator lacks.
template <class Generator, bool = std::is_trivially_copyable_v<Generator>>
class generator_holder {
public:
  KWISE_HOST_DEVICE generator_holder() : none_() {}
  KWISE_HOST_DEVICE explicit generator_holder(const Generator& generator) : generator_(generator) {}
  KWISE_HOST_DEVICE std::uint64_t operator()(std::uint64_t i) const { return generator_(i); }

private:
  union {
    char none_;
    Generator generator_;
  };
};

/// A generator that owns its seed on the heap is copied once, and all copies of the iterator share
/// it.
template <class Generator>
class generator_holder<Generator, false> {
public:
  generator_holder() = default;
  explicit generator_holder(const Generator& generator)
      : generator_(std::make_shared<Generator>(generator)) {}
  std::uint64_t operator()(std::uint64_t i) const { return (*generator_)(i); }

private:
  std::shared_ptr<const Generator> generator_;
};

}  // namespace detail

/// This random-access iterator reads the values of a generator, for the standard library, Thrust
/// and CUB. It computes each value when it is read, so it needs no buffer. A range must not pass
/// the family's last position.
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

  // Iterators are compared by their signed distance. The end of a range that includes position 2^64
  // - 1 wraps around to 0, and must still come after the range.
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
  detail::generator_holder<Generator> generator_;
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
// The two Thrust types below are only declared, because their own header takes seconds to compile.
#include <thrust/detail/config/namespace.h>

THRUST_NAMESPACE_BEGIN
struct any_system_tag;
template <class Iterator>
struct iterator_system;

// Like a counting iterator, this one belongs to no memory space. Thrust would otherwise run its
// algorithms on the host.
template <class Generator>
struct iterator_system<::kwise::iterator<Generator>> {
  using type = any_system_tag;
};
THRUST_NAMESPACE_END
#endif
#endif
