// This file has `device_sketch`, and the path that `sketch::add` takes on CUDA. In both, sketches
// stay on the host while the GPU works. It gets only their seeds and thresholds, and the hashes
// that it finds are merged into them at the end. So a call that fails changes nothing.
#include <kwise/device_sketch.hpp>

#include "host/sketch/access.hpp"
#include "kernels/sketch/smallest.hpp"

namespace kwise {
namespace {

using access = detail::sketch_access;
using detail::device_tables;
using detail::refuse;

/// A bulk call takes its sketches in groups whose tables fit in this much device memory, unless one
/// sketch alone needs more. That is 2,000 sketches of the default size, and suits a small GPU.
constexpr std::size_t most_table_bytes = 256U << 20;

}  // namespace

detail::tables_job access::tables_for(std::span<const sketch> sketches, std::uint64_t most_keys) {
  const sketch_options& options = sketches[0].options_;
  tables_job job{options.k, capacity_of(options), most_keys};
  for (const sketch& one : sketches) {
    job.points.push_back(one.seed_[0]);
    job.coefficients.insert(job.coefficients.end(), one.seed_.begin() + 1, one.seed_.end());
    for (const auto& hashes : one.kept_)
      job.thresholds.push_back(admission_limit(hashes, job.size));
  }
  return job;
}

void access::merge(new_hashes found, std::span<sketch> sketches, key_type type) {
  auto candidates = found.of_seed.begin();
  for (sketch& one : sketches) {
    // A sketch that has had no key takes every hash, so it stays without a type only if none came.
    if (!candidates->empty()) one.keys_ = type;
    one.longest_ = std::max(one.longest_, divide_up(found.longest_string, 8));
    for (auto& hashes : one.kept_) absorb(hashes, *candidates++, capacity_of(one.options_));
  }
}

void access::add_on_device(const executor& resolved, std::span<sketch> sketches, key_type type,
                           std::uint64_t count,
                           const std::function<void(device_tables&)>& add_keys) {
  check_can_take(sketches, type);
  const std::size_t seed_bytes =
      sizeof(std::uint64_t) * slots_for(capacity_of(sketches[0].options_), count) +
      seed_overhead_bytes;
  const std::size_t at_once =
      std::max<std::size_t>(most_table_bytes / (seed_bytes * sketches[0].kept_.size()), 1);
  new_hashes found;
  for (std::size_t first = 0; first < sketches.size(); first += at_once) {
    if (first != 0) throw_if_stopped();
    const auto group = sketches.subspan(first, std::min(at_once, sketches.size() - first));
    const auto tables = device_tables::on_cuda(
        with_fixed_device(resolved), tables_for(group, count), device_tables::lifetime::one_call);
    add_keys(*tables);
    tables->download(found);
  }
  merge(std::move(found), sketches, type);
}

device_sketch::device_sketch(const cuda& where, std::span<const sketch> sketches)
    : start_(sketches.begin(), sketches.end()) {
  if (start_.empty()) refuse("a device_sketch needs at least one sketch to start from");
  if (std::ranges::count(start_, key_type::string, &sketch::keys) != 0)
    refuse("a device_sketch takes integers, and this sketch has strings; use sketch::add");
  access::check_can_take(start_, key_type::integer);
  if (start_[0].options().kind != sketch_kind::bottom)
    refuse("a device_sketch takes bottom sketches; for a minimum sketch, use sketch::add");
  constexpr std::uint64_t any_number_of_keys = ~std::uint64_t{0};
  tables_ = device_tables::on_cuda(detail::with_fixed_device(where),
                                   access::tables_for(start_, any_number_of_keys),
                                   device_tables::lifetime::lasting);
}

device_sketch::device_sketch(device_sketch&&) noexcept = default;
device_sketch& device_sketch::operator=(device_sketch&&) noexcept = default;
device_sketch::~device_sketch() = default;

device_tables& device_sketch::tables() const {
  if (!tables_) refuse("this device_sketch has been moved from");
  return *tables_;
}

void device_sketch::add(key_view keys) {
  detail::check_keys("keys", keys);
  if (keys.size == 0) return;
  // The usual message would recommend the CPU, on which a `device_sketch` cannot run.
  if (detail::is_pageable_for(tables().where(), keys.data)) {
    refuse(
        "'keys' is in pageable host memory, which a kernel cannot read: use device, managed or "
        "pinned memory, or sketch::add");
  }
  // The executor is known, so this call only refuses keys on another device.
  detail::executor_for(tables().where(), {{"keys", keys.data}});
  tables().launch_add(keys);
}

device_sketch_ref device_sketch::ref() const { return device_sketch_ref(tables().for_kernels()); }

std::vector<sketch> device_sketch::download() const {
  detail::new_hashes found;
  tables().download(found);
  std::vector<sketch> sketches = start_;
  access::merge(std::move(found), sketches, key_type::integer);
  return sketches;
}

}  // namespace kwise
