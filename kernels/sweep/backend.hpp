#pragma once

#include <kwise/executor.hpp>

#include "kernels/sweep/spectrum.hpp"
#include "kernels/sweep/tally.hpp"

namespace kwise::detail {

/// What each back end does for seed sweeps. Its calls have finished when they return.
class sweep_backend {
public:
  static std::unique_ptr<sweep_backend> on_cpu(unsigned threads);
  static std::unique_ptr<sweep_backend> on_cuda(const cuda& where);
  static std::unique_ptr<sweep_backend> as_reference();

  virtual ~sweep_backend() = default;

  /// Prepares to search a sum of parities. The query's terms must outlive the result.
  virtual std::unique_ptr<spectrum> open_spectrum(const spectrum_query& query) const = 0;
  /// Does what `tally_on_host` does, for scores in this back end's memory.
  virtual void tally(const tally_job& job, findings& found) const = 0;
  /// Returns the size of the device's memory, whether free or not. It is 0 on the host.
  virtual std::uint64_t device_bytes() const { return 0; }
};

}  // namespace kwise::detail
