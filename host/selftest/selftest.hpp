#pragma once

#include <kwise/kwise.hpp>

namespace kwise::detail {

/// `where` is resolved.
std::vector<selftest_rate> measure_rates(const executor& where, bool quick);

/// The same graph on every machine, with weights from `-heaviest` to `heaviest`, or of 1 for 0.
graph sample_graph(std::uint32_t vertices, std::size_t edges, std::int64_t heaviest);

}  // namespace kwise::detail
