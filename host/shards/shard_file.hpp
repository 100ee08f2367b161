#pragma once

#include <kwise/shards.hpp>
#include <nlohmann/json.hpp>

#include "host/io/bytes/byte_source.hpp"

// A shard's JSON is its stored result. The "shard" key holds the sweep's own integers, or the
// record of `try_seeds`, under a version and a checksum.
namespace kwise::shards {

/// Of the values that a merge relies on, whatever the order of keys and the spelling of numbers.
std::string shard_checksum(const nlohmann::ordered_json& data);

/// Throws input_error for anything but an intact shard.
any_shard read_shard(io::byte_source source);

}  // namespace kwise::shards
