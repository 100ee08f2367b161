#include <kwise/stop.hpp>
#include <set>

#include "host/reference/reference.hpp"
#include "kernels/sketch/backend.hpp"

namespace kwise::detail::plain {
namespace {

class reference_sketches final : public sketch_backend {
public:
  void keep_smallest(const smallest_job& job, key_view keys) const override {
    const family poly = polynomial_family<>(binary_field(64), job.k);
    for (std::size_t row = 0; row < job.kept.size(); ++row) {
      std::set<std::uint64_t> hashes(job.kept[row].begin(), job.kept[row].end());
      for (std::uint64_t i = 0; i < keys.size; ++i) {
        throw_if_stopped();
        hashes.insert(value_at(poly, &job.seeds[row * job.k], key_at(keys, i)));
        if (hashes.size() > job.size) hashes.erase(std::prev(hashes.end()));
      }
      job.kept[row].assign(hashes.begin(), hashes.end());
    }
  }
};

}  // namespace
}  // namespace kwise::detail::plain

namespace kwise::detail {

std::unique_ptr<sketch_backend> sketch_backend::as_reference() {
  return std::make_unique<plain::reference_sketches>();
}

}  // namespace kwise::detail
