#pragma once

#include <iterator>
#include <kwise/detail/bits.hpp>

namespace kwise {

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

  KWISE_HOST_DEVICE iterator() : none_() {}
  KWISE_HOST_DEVICE explicit iterator(const Generator& generator, std::uint64_t position = 0)
      : generator_(generator), position_(position) {}

  KWISE_HOST_DEVICE reference operator*() const { return generator_(position_); }
  KWISE_HOST_DEVICE reference operator[](difference_type n) const { return *(*this + n); }

  KWISE_HOST_DEVICE iterator& operator+=(difference_type n) {
    position_ += static_cast<std::uint64_t>(n);
    return *this;
  }
  KWISE_HOST_DEVICE iterator& operator-=(difference_type n) { return *this += -n; }
  KWISE_HOST_DEVICE iterator& operator++() { return *this += 1; }
  KWISE_HOST_DEVICE iterator& operator--() { return *this -= 1; }
  KWISE_HOST_DEVICE iterator operator++(int) { return iterator(generator_, position_++); }
  KWISE_HOST_DEVICE iterator operator--(int) { return iterator(generator_, position_--); }

  KWISE_HOST_DEVICE friend iterator operator+(iterator it, difference_type n) { return it += n; }
  KWISE_HOST_DEVICE friend iterator operator+(difference_type n, iterator it) { return it += n; }
  KWISE_HOST_DEVICE friend iterator operator-(iterator it, difference_type n) { return it -= n; }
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
  // An iterator needs a default constructor, and a generator has none.
  union {
    char none_;
    Generator generator_;
  };
  std::uint64_t position_ = 0;
};

}  // namespace kwise

#ifdef __CUDACC__
#include <thrust/iterator/iterator_traits.h>

// Like a counting iterator it belongs to no memory space; without this Thrust would run on the
// host.
template <class Generator>
struct thrust::iterator_system<kwise::iterator<Generator>> {
  using type = thrust::any_system_tag;
};
#endif
