#include "host/sketch/access.hpp"
#include "kernels/sketch/smallest.hpp"

namespace kwise {
namespace {

using access = detail::sketch_access;

void check_compatible(const sketch& a, const sketch& b) {
  using detail::refuse;
  if (a.options().kind != b.options().kind)
    refuse("the kinds differ: one is a bottom sketch and the other a minimum sketch");
  if (a.options().k != b.options().k)
    refuse("the sketches differ in k: ", a.options().k, " and ", b.options().k);
  const std::size_t shared = std::min(a.seed().size(), b.seed().size());
  if (!std::ranges::equal(std::span(a.seed()).first(shared), std::span(b.seed()).first(shared)))
    refuse("the sketches have different seeds, so their hashes cannot be compared");
  if (a.keys() != b.keys() && a.keys() != key_type::none && b.keys() != key_type::none)
    refuse("the key types differ: one sketch has integers and the other strings");
}

}  // namespace

std::optional<std::uint64_t> access::horizon(std::span<const origin> origins) {
  std::optional<std::uint64_t> lowest;
  for (const origin& source : origins) {
    if (source.kept == source.size)
      lowest = std::min(source.largest, lowest.value_or(source.largest));
  }
  return lowest;
}

sketch access::unite(const sketch& a, const sketch& b) {
  if (!a.waiting_.empty() || !b.waiting_.empty()) return unite(settled(a), settled(b));
  if (!a.origins_.empty() || !b.origins_.empty()) return derive(a, b, operation::either);
  check_compatible(a, b);
  const bool a_is_smaller = a.options_.size <= b.options_.size;
  sketch result = a_is_smaller ? a : b;
  const sketch& other = a_is_smaller ? b : a;
  result.keys_ = std::max(a.keys_, b.keys_);
  result.longest_ = std::max(a.longest_, b.longest_);
  for (std::size_t row = 0; row < result.kept_.size(); ++row) {
    std::vector<std::uint64_t> candidates = other.kept_[row];
    absorb(result.kept_[row], candidates, capacity_of(result.options_));
  }
  return result;
}

sketch access::derive(const sketch& a, const sketch& b, operation keep) {
  if (!a.waiting_.empty() || !b.waiting_.empty()) return derive(settled(a), settled(b), keep);
  check_compatible(a, b);
  if (a.options_.kind != sketch_kind::bottom)
    refuse(
        "minimum sketches can only be united; intersections, differences and similarity need "
        "bottom sketches");
  sketch result = (a.options_.size <= b.options_.size ? a : b).empty_copy();
  result.keys_ = std::max(a.keys_, b.keys_);
  result.longest_ = std::max(a.longest_, b.longest_);
  const auto inherit = [&](const sketch& source, bool contains_all) {
    const auto& hashes = source.kept_[0];
    if (source.origins_.empty())
      result.origins_.push_back(
          {source.options_.size, hashes.size(), hashes.empty() ? 0 : hashes.back(), contains_all});
    for (const origin& earlier : source.origins_)
      result.origins_.push_back(
          {earlier.size, earlier.kept, earlier.largest, contains_all && earlier.contains_all});
  };
  inherit(a, keep == operation::both || keep == operation::first_only);
  inherit(b, keep == operation::both);
  std::sort(result.origins_.begin(), result.origins_.end());

  const auto limit = horizon(result.origins_);
  const auto visible = [&](const std::vector<std::uint64_t>& hashes) {
    return std::span(hashes.begin(),
                     limit ? std::lower_bound(hashes.begin(), hashes.end(), *limit) : hashes.end());
  };
  const auto x = visible(a.kept_[0]);
  const auto y = visible(b.kept_[0]);
  const auto out = std::back_inserter(result.kept_[0]);
  if (keep == operation::either) std::set_union(x.begin(), x.end(), y.begin(), y.end(), out);
  if (keep == operation::both) std::set_intersection(x.begin(), x.end(), y.begin(), y.end(), out);
  if (keep == operation::first_only)
    std::set_difference(x.begin(), x.end(), y.begin(), y.end(), out);
  if (keep == operation::one_only)
    std::set_symmetric_difference(x.begin(), x.end(), y.begin(), y.end(), out);
  return result;
}

sketch unite(const sketch& a, const sketch& b) { return access::unite(a, b); }
sketch intersect(const sketch& a, const sketch& b) {
  return access::derive(a, b, access::operation::both);
}
sketch subtract(const sketch& a, const sketch& b) {
  return access::derive(a, b, access::operation::first_only);
}

}  // namespace kwise
