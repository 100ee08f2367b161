#include "host/io/formats/graph/labels.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "host/io/table/numbers.hpp"

namespace kwise::io {
namespace {

constexpr std::uint32_t first_text_code = 1U << 31;

bool numerically_less(std::string_view a, std::string_view b) {
  a.remove_prefix(std::min(a.find_first_not_of('0'), a.size()));
  b.remove_prefix(std::min(b.find_first_not_of('0'), b.size()));
  return a.size() != b.size() ? a.size() < b.size() : a < b;
}

/// For codes dense enough that a table of them all costs no more than the edges do.
label_table::numbering renumber_densely(std::span<std::uint32_t> codes, std::uint32_t largest) {
  std::vector<std::uint64_t> present(largest / 64 + 1);
  for (const std::uint32_t code : codes) present[code / 64] |= std::uint64_t{1} << (code % 64);
  detail::vertex_labels labels;
  std::vector<std::uint32_t> before(present.size());
  for (std::uint32_t word = 0; word < present.size(); ++word) {
    before[word] = static_cast<std::uint32_t>(labels.numbers.size());
    for (std::uint64_t rest = present[word]; rest != 0; rest &= rest - 1)
      labels.numbers.push_back(64 * word + detail::lowest_bit(rest));
  }
  const std::uint64_t vertices = labels.numbers.size();
  if (const std::uint32_t first = labels.numbers[0]; largest - first + 1 == vertices) {
    for (std::uint32_t& code : codes) code -= first;
    return {vertices, {first, {}, {}}};
  }
  for (std::uint32_t& code : codes)
    code = before[code / 64] + static_cast<std::uint32_t>(
                                   std::popcount(present[code / 64] & detail::low_mask(code % 64)));
  return {vertices, std::move(labels)};
}

}  // namespace

std::uint32_t label_table::code_of(std::string_view label) {
  const bool digits = is_digits(label);
  if (digits && label.size() <= 10 && (label[0] != '0' || label.size() == 1)) {
    if (const std::uint64_t value = parse_unsigned(label).value_or(0); value < first_text_code)
      return static_cast<std::uint32_t>(value);
  }
  if (const auto known = codes_.find(label); known != codes_.end()) return known->second;
  if (texts_.size() == max_variables)
    detail::refuse("there are more labels than the limit of ", max_variables);
  const auto code = static_cast<std::uint32_t>(first_text_code + texts_.size());
  codes_.emplace(texts_.emplace_back(label), code);
  if (!digits && parse_number(label).is == number::kind::none) ++words_;
  return code;
}

std::string label_table::join_spellings(std::span<std::uint32_t> codes) const {
  if (words_ != 0 || texts_.empty()) return {};
  std::vector<std::uint32_t> plain(texts_.size());
  std::unordered_map<std::uint32_t, std::size_t> spellings;
  for (std::size_t text = 0; text < texts_.size(); ++text) {
    // Leading zeros make an identifier, not a number.
    const bool is_real = texts_[text].find('.') != std::string::npos;
    const std::uint64_t value =
        is_real ? parse_whole(texts_[text]).value_or(first_text_code) : first_text_code;
    if (is_real && value >= first_text_code) return {};
    plain[text] = static_cast<std::uint32_t>(is_real ? value : first_text_code + text);
    if (is_real) spellings.emplace(plain[text], text);
  }
  const auto twice = std::ranges::find_if(
      codes, [&](std::uint32_t code) { return !spellings.empty() && spellings.contains(code); });
  if (twice == codes.end()) return {};
  const std::string& example = texts_[spellings[*twice]];
  for (std::uint32_t& code : codes)
    code = code >= first_text_code ? plain[code - first_text_code] : code;
  return example;
}

label_table::numbering label_table::renumber_generally(std::span<std::uint32_t> codes) const {
  constexpr std::uint32_t unseen = ~0U;
  std::vector<std::uint32_t> text_vertices(texts_.size(), unseen);
  std::unordered_map<std::uint32_t, std::uint32_t> number_vertices;
  std::vector<std::string> texts;
  for (std::uint32_t& code : codes) {
    const bool is_text = code >= first_text_code;
    std::uint32_t& vertex = is_text ? text_vertices[code - first_text_code]
                                    : number_vertices.try_emplace(code, unseen).first->second;
    if (vertex == unseen) {
      vertex = static_cast<std::uint32_t>(texts.size());
      texts.push_back(is_text ? texts_[code - first_text_code] : std::to_string(code));
    }
    code = vertex;
  }
  const std::size_t vertices = texts.size();
  if (!std::all_of(texts.begin(), texts.end(), is_digits))
    return {vertices, {0, {}, std::move(texts)}};

  std::vector<std::uint32_t> order(vertices);
  std::iota(order.begin(), order.end(), 0U);
  std::stable_sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
    return numerically_less(texts[a], texts[b]);
  });
  std::vector<std::uint32_t> rank(vertices);
  std::vector<std::string> sorted(vertices);
  for (std::uint32_t place = 0; place < vertices; ++place) {
    rank[order[place]] = place;
    sorted[place] = std::move(texts[order[place]]);
  }
  for (std::uint32_t& code : codes) code = rank[code];
  return {vertices, {0, {}, std::move(sorted)}};
}

label_table::numbering label_table::renumber(std::span<std::uint32_t> codes) const {
  if (codes.empty()) return {};
  const std::uint32_t largest = std::ranges::max(codes);
  return largest < first_text_code && largest / 64 <= codes.size()
             ? renumber_densely(codes, largest)
             : renumber_generally(codes);
}

}  // namespace kwise::io
