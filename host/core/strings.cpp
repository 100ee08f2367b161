#include "host/core/strings.hpp"

#include <kwise/stop.hpp>

#include "host/core/dispatch.hpp"
#include "host/core/memory.hpp"
#include "kernels/generate/cpu/primitives.hpp"

namespace kwise {

std::uint64_t detail::longest_string(const strings_job& on_host, std::uint64_t bytes) {
  const auto longest_in = [&]<class Offset>(const Offset* offsets) {
    Offset longest = 0;
    Offset decreases = 0;
    for (std::uint64_t i = 0; i < on_host.count(); ++i) {
      longest = std::max<Offset>(longest, offsets[i + 1] - offsets[i]);
      decreases |= offsets[i + 1] < offsets[i] ? 1U : 0U;
    }
    if (decreases != 0 || offsets[on_host.count()] > bytes) refuse_offsets(bytes);
    return std::uint64_t{longest} - on_host.gap;
  };
  const void* const offsets = on_host.offsets.data;
  return on_host.offsets.bits == 32 ? longest_in(static_cast<const std::uint32_t*>(offsets))
                                    : longest_in(static_cast<const std::uint64_t*>(offsets));
}

void detail::check_string_arrays(const string_array& strings) {
  if (strings.offsets.bits < 32) refuse("offsets have 32 or 64 bits, not ", strings.offsets.bits);
  check_keys("offsets", strings.offsets);
  check_array("bytes", strings.bytes.data, strings.bytes.size, 8);
}

std::uint64_t detail::longest_string(const executor& where, const string_array& strings) {
  check_string_arrays(strings);
  std::vector<std::uint64_t> storage;
  std::uint64_t longest = 0;
  for (std::uint64_t first = 0; first + 1 < strings.offsets.size; first += string_batch) {
    strings_job job = batch_from(job_of(strings), first, 0);
    job.offsets.data = readable_on_host(where, job.offsets.data,
                                        bytes_for(job.offsets.size, job.offsets.bits), storage);
    longest = std::max(longest, longest_string(job, strings.bytes.size));
  }
  return longest;
}

void detail::check_results_apart(std::string_view name, value_view results, key_view keys) {
  if (results.data == keys.data && results.bits == keys.bits) return;
  check_apart(name, results.data, bytes_for(results.size, results.bits), "keys", keys.data,
              bytes_for(keys.size, keys.bits));
}

void detail::check_results_apart(std::string_view name, value_view results,
                                 const string_array& keys) {
  check_results_apart(name, results, keys.offsets);
  check_apart(name, results.data, bytes_for(results.size, results.bits), "keys", keys.bytes.data,
              keys.bytes.size);
}

std::uint64_t string_key(std::uint64_t point, std::string_view text) {
  const std::uint64_t offsets[] = {0, text.size()};
  std::uint64_t key = 0;
  detail::simd::string_keys({point, text.data(), {offsets, 2, 64}, 0}, &key);
  return key;
}

std::uint64_t string_point(std::uint64_t number) { return detail::number_stream(~number)(); }

std::uint64_t random_string_point() { return detail::entropy_stream()(); }

void hash(const executor& where, const detail::generator_ref& h, const string_array& keys,
          value_view values, std::uint64_t point) {
  // This call checks the strings' arrays. The length itself is not needed.
  detail::longest_string(where, keys);
  const std::uint64_t count = std::max<std::uint64_t>(keys.offsets.size, 1) - 1;
  detail::check_capacity("values", values.size, count);
  detail::check_results_apart("values", {values.data, count, values.bits}, keys);
  std::vector<std::uint64_t> storage[2];
  string_array on_host = keys;
  on_host.bytes.data = static_cast<const char*>(
      detail::readable_on_host(where, keys.bytes.data, keys.bytes.size, storage[0]));
  on_host.offsets.data =
      detail::readable_on_host(where, keys.offsets.data,
                               detail::bytes_for(keys.offsets.size, keys.offsets.bits), storage[1]);

  const executor resolved = detail::follow_memory(where, {{"values", values.data}});
  // Waiting first refuses a stream that is being captured, before the graph gains any work.
  synchronize(resolved);
  const auto host_backend = detail::backend_for<detail::generate_backend>(
      detail::host_threads(resolved) == 0 ? cpu{} : resolved);
  const buffer<std::uint64_t> position_buffer(resolved, std::min(count, detail::string_batch));
  const std::uint64_t last = h.family.last_position();
  for (std::uint64_t first = 0; first < count; first += detail::string_batch) {
    detail::throw_if_stopped();
    const detail::strings_job job = batch_from(detail::job_of(on_host), first, point);
    const std::span positions = position_buffer.first(job.count());
    host_backend->string_keys(job, positions.data());
    if (last != detail::low_mask(64)) {
      for (std::uint64_t& position : positions) position %= last + 1;
    }
    hash(resolved, h, positions, detail::slice(values, first, positions.size()));
    synchronize(resolved);
  }
}

}  // namespace kwise
