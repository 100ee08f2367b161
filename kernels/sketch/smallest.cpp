#include "kernels/sketch/smallest.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace kwise::detail {
namespace {

using hashes = std::vector<std::uint64_t>;

/// Fewer hashes than this do not repay the buckets.
constexpr std::size_t min_bucket_sort = 64;
/// A fuller bucket shows that the hashes are uneven, and would make the insertion sort quadratic.
constexpr std::uint32_t max_bucket = 32;
/// With this many kept hashes for each new one, binary searches beat a merge of the two lists.
constexpr std::size_t few_ratio = 64;

/// Hashes are spread evenly, so a counting sort by their leading bits leaves little for an
/// insertion sort to do.
void sort_hashes(hashes& values) {
  if (values.size() < min_bucket_sort) return std::sort(values.begin(), values.end());
  const auto width =
      static_cast<unsigned>(std::bit_width(*std::max_element(values.begin(), values.end())));
  const unsigned bits = std::min(width, static_cast<unsigned>(std::bit_width(values.size())) + 1);
  std::vector<std::uint32_t> next(std::size_t{1} << bits);
  for (const std::uint64_t value : values) ++next[value >> (width - bits)];
  if (*std::max_element(next.begin(), next.end()) > max_bucket)
    return std::sort(values.begin(), values.end());
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
  hashes placed(values.size());
  for (const std::uint64_t value : values) placed[next[value >> (width - bits)]++] = value;
  for (std::size_t i = 0; i < placed.size(); ++i) {
    std::size_t place = i;
    for (; place != 0 && values[place - 1] > placed[i]; --place) values[place] = values[place - 1];
    values[place] = placed[i];
  }
}

/// Inserts the largest hash first, so that each run of kept hashes is moved only once.
void insert_few(hashes& kept, hashes& sorted) {
  std::erase_if(sorted, [&](std::uint64_t hash) {
    return std::binary_search(kept.begin(), kept.end(), hash);
  });
  kept.resize(kept.size() + sorted.size());
  auto end = kept.end() - std::ssize(sorted);
  for (std::ptrdiff_t left = std::ssize(sorted); left != 0; --left, sorted.pop_back()) {
    const auto place = std::lower_bound(kept.begin(), end, sorted.back());
    std::move_backward(place, end, end + left);
    place[left - 1] = sorted.back();
    end = place;
  }
}

/// Merges the two lists. No branch depends on the order of two hashes, which no predictor can
/// guess.
void insert_many(hashes& kept, const hashes& sorted) {
  hashes merged(kept.size() + sorted.size());
  auto out = merged.begin();
  auto a = kept.cbegin();
  auto b = sorted.cbegin();
  while (a != kept.cend() && b != sorted.cend()) {
    const std::uint64_t least = *out++ = std::min(*a, *b);
    a += *a == least ? 1 : 0;
    b += *b == least ? 1 : 0;
  }
  merged.erase(std::copy(b, sorted.cend(), std::copy(a, kept.cend(), out)), merged.end());
  kept = std::move(merged);
}

}  // namespace

void absorb(hashes& kept, hashes& candidates, std::size_t size) {
  sort_hashes(candidates);
  candidates.erase(std::unique(candidates.begin(), candidates.end()), candidates.end());
  if (few_ratio * candidates.size() <= kept.size()) {
    insert_few(kept, candidates);
  } else {
    insert_many(kept, candidates);
  }
  if (kept.size() > size) kept.resize(size);
  candidates.clear();
}

}  // namespace kwise::detail
