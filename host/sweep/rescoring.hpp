#pragma once

#include "host/sweep/state.hpp"

namespace kwise::detail {

/// Nothing in a checkpoint says what its scorer computed. So this scores the best of its seeds
/// again, and throws input_error if one now has a clearly different score. `score_alone` returns
/// the findings of one seed, and `path` names the checkpoint in the message.
void check_same_scorer(const sweep_state& resumed, const std::string& path,
                       const std::function<findings(std::uint64_t seed)>& score_alone);

}  // namespace kwise::detail
