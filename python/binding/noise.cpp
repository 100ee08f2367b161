#include "python/binding/stretches.hpp"

namespace kwise::python {
namespace {

/// This repeats `bitgen_t` of numpy/random/bitgen.h, which is stable, so that the build needs no
/// NumPy.
struct numpy_bitgen {
  void* state;
  std::uint64_t (*next_uint64)(void*);
  std::uint32_t (*next_uint32)(void*);
  double (*next_double)(void*);
  std::uint64_t (*next_raw)(void*);
};

/// The state of a BitGenerator. NumPy keeps its address, and calls it under the generator's lock.
class bit_stream {
public:
  explicit bit_stream(generator h) : h_(std::move(h)) {}

  void serve(const nb::capsule& capsule) {
    auto* const table = static_cast<numpy_bitgen*>(capsule.data());
    const auto word = [](void* self) noexcept { return static_cast<bit_stream*>(self)->next(); };
    *table = {
        this, word, [](void* self) noexcept { return static_cast<bit_stream*>(self)->next_half(); },
        [](void* self) noexcept { return to_double<64>(static_cast<bit_stream*>(self)->next()); },
        word};
  }

  /// Returns the position of the next value.
  std::uint64_t position() const { return end_ - left_; }
  /// Returns the upper half of the last value, if a 32-bit draw has taken only the lower.
  std::optional<std::uint32_t> half() const { return half_; }

  void move_to(const generator& h, std::uint64_t position, std::optional<std::uint32_t> half) {
    h_ = h;
    end_ = position;
    left_ = 0;
    length_ = shortest;
    half_ = half;
  }

private:
  // Values are made in batches. A short first batch keeps a jump cheap, and the longest repays the
  // setup of `fill` and still fits the L1 cache.
  static constexpr std::size_t shortest = 16;
  static constexpr std::size_t longest = 2048;

  // The module is optimized for size, so the compiler would not inline this by itself.
  [[gnu::always_inline]] std::uint64_t next() {
    return left_ != 0 ? values_[longest - left_--] : refill();
  }

  std::uint32_t next_half() {
    if (half_) return *std::exchange(half_, std::nullopt);
    const std::uint64_t value = next();
    half_ = static_cast<std::uint32_t>(value >> 32);
    return static_cast<std::uint32_t>(value);
  }

  /// Makes the next batch and returns its first value. Batches double in length, and end at
  /// multiples of their length, so none runs past 2^64.
  [[gnu::noinline, gnu::cold]] std::uint64_t refill() noexcept {
    left_ = length_ - end_ % length_;
    fill(cpu{1}, h_, end_, std::span(values_).last(left_));
    end_ += left_;
    length_ = std::min(longest, 2 * length_);
    return values_[longest - left_--];
  }

  generator h_;
  std::uint64_t end_ = 0;
  std::size_t left_ = 0;
  std::size_t length_ = shortest;
  std::optional<std::uint32_t> half_;
  alignas(64) std::array<std::uint64_t, longest> values_{};
};

/// Calls work(first, count) on stretches of the elements, of which `per_value` share one value.
template <class Work>
void in_noise_stretches(const generator& h, const executor& where, range elements,
                        std::uint64_t per_value, const Work& work) {
  // Noise is made in short tiles, so a long stretch would not spread the setup of an FFT.
  stretches parts(h.family(), where, 1);
  // The library can refuse elements that run past 2^64 only if it sees them all. On a GPU, cuts
  // would only add launches.
  if (elements.count > ~elements.first || std::holds_alternative<cuda>(where)) parts.never_cut();
  // The reference computes a value anew for each element.
  parts.run(elements.count, std::holds_alternative<reference>(where) ? 1 : per_value, 1, work);
}

void add_signs_to(const place& at, const generator& h, std::uint64_t first, double scale,
                  const array& x, int format) {
  constexpr std::uint64_t signs_per_value = 64;
  const executor where = executor_at(at);
  in_noise_stretches(h, where, {first, x.size}, signs_per_value,
                     [&](std::uint64_t done, std::uint64_t count) {
                       add_signs(where, h, first + done, scale,
                                 {x.part(done, count).data, count, real_format{format}});
                     });
}

void add_sum_to(const place& at, const std::vector<const generator*>& generators,
                std::uint64_t first, const std::vector<double>& scales, const array& x,
                const array& out, int format, const generator* rounding) {
  constexpr std::uint64_t signs_per_value = 64;
  const executor where = executor_at(at);
  std::vector<detail::generator_ref> seeds;
  for (const generator* h : generators) seeds.emplace_back(*h);
  const auto noise =
      rounding != nullptr ? std::optional<detail::generator_ref>(*rounding) : std::nullopt;
  // With more seeds, fewer elements take the time of one value.
  const std::uint64_t per_value =
      std::max<std::uint64_t>(signs_per_value / std::bit_ceil(seeds.size()), 1);
  in_noise_stretches(*generators.at(0), where, {first, x.size}, per_value,
                     [&](std::uint64_t done, std::uint64_t count) {
                       add_signs(where, seeds, first + done, scales,
                                 const_reals(x.part(done, count).data, count, real_format{format}),
                                 {out.part(done, count).data, count, real_format{format}}, noise);
                     });
}

void round_array(const place& at, const generator& h, std::uint64_t first, const array& floats,
                 const array& out) {
  constexpr std::uint64_t roundings_per_value = 4;
  const executor where = executor_at(at);
  in_noise_stretches(h, where, {first, floats.size}, roundings_per_value,
                     [&](std::uint64_t done, std::uint64_t count) {
                       round_stochastic(where, h, first + done,
                                        floats.part(done, count).as<const float>(),
                                        {out.part(done, count).data, count});
                     });
}

}  // namespace

void bind_noise(nb::module_& core) {
  core.def("add_signs", add_signs_to);
  core.def("add_sign_sum", add_sum_to, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
           nb::arg(), nb::arg(), nb::arg().none());
  core.def("round_stochastic", round_array);
  nb::class_<bit_stream>(core, "BitStream")
      .def(nb::init<generator>())
      .def("serve", &bit_stream::serve)
      .def_prop_ro("position", &bit_stream::position)
      .def_prop_ro("half", &bit_stream::half)
      .def("move_to", &bit_stream::move_to, nb::arg(), nb::arg(), nb::arg().none());
}

}  // namespace kwise::python
