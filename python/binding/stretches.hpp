#pragma once

#include "python/binding/binding.hpp"

// The library's calls on a generator never poll for Ctrl-C, so the binding cuts a long one into
// stretches, and looks for signals between them. A value may cost less than a nanosecond or more
// than a second. The first stretch therefore comes from a cautious estimate, and the later ones
// from the clock. Results do not depend on the cuts.
namespace kwise::python {

/// Runs the stretches of one call, and chooses their lengths.
class stretches {
public:
  /// `consecutive` is how many consecutive positions each seed takes, which is 1 for listed keys.
  stretches(const family& of, const executor& where, std::uint64_t consecutive);

  /// Returns the most values for the next stretch. The number is a power of two, and never falls.
  std::uint64_t length() const { return length_; }

  /// Runs the handlers of any signals, unless this is the first stretch. It then calls work(),
  /// which makes this many values, without the interpreter's lock.
  template <class Work>
  void run_one(std::uint64_t values, const Work& work) {
    if (std::exchange(has_started_, true) && PyErr_CheckSignals() != 0) throw nb::python_error();
    const released others_run;
    // Reading the clock would slow a small call, and a short stretch says little about the next.
    if (is_queued_ || values < length_ / 2) return work();
    const auto start = std::chrono::steady_clock::now();
    work();
    lengthen(values, std::chrono::steady_clock::now() - start);
  }

  /// Calls work(first, count) on stretches of the items, of which `per_value` share one value. A
  /// stretch starts at a multiple of `alignment`. Both numbers are powers of two. The last stretch
  /// goes first, so that the library refuses a position past the end before any write.
  template <class Work>
  void run(std::uint64_t items, std::uint64_t per_value, std::uint64_t alignment,
           const Work& work) {
    std::uint64_t end = items;
    do {
      const std::uint64_t most = std::max(length_ * per_value, alignment);
      const std::uint64_t first = end == 0 ? 0 : (end - 1) & ~(most - 1);
      run_one((end - first) / per_value, [&] { work(first, end - first); });
      end = first;
    } while (end != 0);
  }

  /// Makes `run` take all items at once, for a call that the library must see whole.
  void never_cut() { length_ = longest; }

private:
  /// No memory holds this many values, and a word can still count their signs, at 64 to a value.
  static constexpr std::uint64_t longest = std::uint64_t{1} << 56;

  void lengthen(std::uint64_t values, std::chrono::duration<double> time);

  std::uint64_t length_;
  bool is_queued_;  ///< A GPU's work is only queued, so the clock says nothing about its cost.
  bool has_started_ = false;
};

}  // namespace kwise::python
