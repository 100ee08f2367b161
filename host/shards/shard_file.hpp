#pragma once

#include <kwise/sweep.hpp>
#include <nlohmann/json.hpp>

#include "host/io/byte_source.hpp"

// A shard's JSON is its stored result. The "shard" key holds the sweep's own integers, under a
// version and a checksum.
namespace kwise::shards {

/// Of the values that a merge relies on, whatever the order of keys and the spelling of numbers.
std::string shard_checksum(const nlohmann::ordered_json& data);

/// The result, and the JSON without that key. Throws input_error for anything but an intact shard.
std::pair<sweep_result, std::string> read_shard(io::byte_source source);

}  // namespace kwise::shards
