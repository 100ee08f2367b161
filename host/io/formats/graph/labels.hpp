#pragma once

#include <deque>
#include <kwise/graph.hpp>
#include <unordered_map>

namespace kwise::io {

/// Gives each label a provisional code, and at the end its vertex number. A small plain integer is
/// its own code, so the usual edge list needs no table.
class label_table {
public:
  std::uint32_t code_of(std::string_view label);

  /// The distinct labels that are not numbers.
  std::size_t words() const { return words_; }

  /// If all labels are numbers and an integer is written in two ways, such as 2 and 2.0, gives each
  /// integer one code. Returns one of the other spellings, or nothing if none had to be joined.
  std::string join_spellings(std::span<std::uint32_t> codes) const;

  struct numbering {
    std::uint64_t vertices;
    detail::vertex_labels labels;
  };

  /// Replaces codes by vertex numbers: in numeric order if all labels are non-negative integers,
  /// else in order of first appearance.
  numbering renumber(std::span<std::uint32_t> codes) const;

private:
  numbering renumber_generally(std::span<std::uint32_t> codes) const;

  std::deque<std::string> texts_;
  std::unordered_map<std::string_view, std::uint32_t> codes_;
  std::size_t words_ = 0;
};

}  // namespace kwise::io
