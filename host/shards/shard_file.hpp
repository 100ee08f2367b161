#pragma once

#include <kwise/sweep.hpp>
#include <nlohmann/json.hpp>

#include "host/io/byte_source.hpp"

// A shard's JSON is its stored result. The "shard" key holds the sweep's own integers, under a
// version and a checksum.
namespace kwise::shards {

struct stored_shard {
  nlohmann::ordered_json data;  ///< without the "shard" key
  sweep_result search;
  long double unit = 1;  ///< the weight that a value of the sweep stands for
  bool whole_weights = true;
};

/// `data` must have the rest of the result already.
void add_shard(nlohmann::ordered_json& data, const sweep_result& search, long double unit,
               bool whole_weights);

/// Of the values that a merge relies on, whatever the order of keys and the spelling of numbers.
std::string shard_checksum(const nlohmann::ordered_json& data);

/// Throws input_error for anything but an intact shard.
stored_shard read_shard(io::byte_source source);

}  // namespace kwise::shards
