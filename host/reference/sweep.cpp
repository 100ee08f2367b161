#include <bit>

#include "kernels/sweep/backend.hpp"

namespace kwise::detail::plain {
namespace {

/// Tries each seed on each term.
class direct_spectrum final : public spectrum {
public:
  explicit direct_spectrum(const spectrum_query& query) : query_(query) {}

  void search(std::uint64_t first, unsigned bits, spectrum_summary& summary) override {
    for (std::uint64_t seed = first; seed - first < std::uint64_t{1} << bits; ++seed) {
      std::int64_t value = 0;
      for (const spectrum_term& term : query_.terms)
        value += term.coefficient * (1 - 2 * (std::popcount(term.mask & seed) % 2));
      summary.offer({value, seed}, query_.top);
      if (!summary.bins.empty())
        ++summary.bins[static_cast<std::size_t>((value + query_.magnitude) >> query_.bin_shift)];
    }
  }

private:
  spectrum_query query_;
};

class reference_sweeps final : public sweep_backend {
public:
  std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query) const override {
    return std::make_unique<direct_spectrum>(query);
  }

  void tally(const tally_job& job, findings& found) const override { tally_on_host(job, found); }
};

}  // namespace
}  // namespace kwise::detail::plain

namespace kwise::detail {

std::unique_ptr<sweep_backend> sweep_backend::as_reference() {
  return std::make_unique<plain::reference_sweeps>();
}

}  // namespace kwise::detail
