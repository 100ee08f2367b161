#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

/// Counts outcomes over all seeds, with nothing of the verifier's.
class enumeration {
public:
  explicit enumeration(const family& of)
      : order_(of.max_value() + 1), positions_(of.last_position() + 1) {
    for (std::uint64_t seed = 0; seed < of.seed_count(); ++seed)
      fill(reference{}, generator::from_words(of.seed_numbered(seed), of), 0,
           outcomes_.emplace_back(positions_));
  }

  bool is_uniform(const words& set) const {
    const uint128 cells = detail::saturating_power(order_, set.size());
    if (cells > outcomes_.size()) return false;
    words counts(detail::low_word(cells));
    for (const words& outcome : outcomes_) {
      std::uint64_t cell = 0;
      for (const std::uint64_t position : set) cell = cell * order_ + outcome[position];
      ++counts[cell];
    }
    return std::count(counts.begin(), counts.end(), counts[0]) == std::ssize(counts);
  }

  std::uint64_t independence() const {
    std::uint64_t k = 0;
    for (words set; k < positions_ && all_uniform(set, k + 1);) ++k;
    return k;
  }

private:
  bool all_uniform(words& set, std::uint64_t size) const {
    if (set.size() == size) return is_uniform(set);
    for (std::uint64_t next = set.empty() ? 0 : set.back() + 1; next < positions_; ++next) {
      set.push_back(next);
      if (!all_uniform(set, size)) return false;
      set.pop_back();
    }
    return true;
  }

  std::uint64_t order_;
  std::uint64_t positions_;
  std::vector<words> outcomes_;
};

TEST(families, have_exactly_their_independence_and_verify_agrees) {
  const family all[] = {{"inner-product", {.bits = 2}},
                        {"inner-product", {.bits = 5}},
                        {"affine-bit", {.bits = 4}},
                        {"subset-sum", {.order = 6, .dim = 3}},
                        {"subset-sum", {.order = 4, .dim = 3}},
                        {"matrix", {.bits = 2, .dim = 3}},
                        {"affine", {.order = 3, .dim = 2}},
                        {"affine", {.bits = 2, .dim = 2}},
                        {"poly", {.bits = 1, .k = 1}},
                        {"poly", {.bits = 2, .k = 3}},
                        {"poly", {.bits = 3, .k = 2}},
                        {"poly", {.bits = 3, .k = 4}},
                        {"poly", {.bits = 4, .k = 3}},
                        {"poly", {.order = 7, .k = 4}},
                        {"poly", {.order = 9, .k = 3}},
                        {"poly", {.bits = 3, .k = 3, .modulus = 0xD}},
                        {"poly-symbols", {.order = 3, .degree = 2, .k = 2}},
                        {"poly-symbols", {.order = 4, .degree = 2, .k = 2}},
                        {"bch", {.bits = 4, .k = 1}},
                        {"bch", {.bits = 4, .k = 4}},
                        {"bch", {.bits = 4, .k = 5}},
                        {"bch-symbols", {.order = 2, .degree = 4, .k = 5}},
                        {"bch-symbols", {.order = 5, .degree = 1, .k = 3}},
                        {"bch-symbols", {.order = 3, .degree = 2, .k = 2}}};
  for (const family& of : all) {
    SCOPED_TRACE(testing::Message()
                 << of.name() << " with k " << of.independence() << " up to " << of.max_value());
    const enumeration counted(of);
    EXPECT_EQ(counted.independence(), of.independence());
    const verdict found = verify(of);
    EXPECT_EQ(found.independence, of.independence());
    EXPECT_EQ(found.witness.size(), of.independence() + 1);
    EXPECT_FALSE(counted.is_uniform(found.witness));
  }
}

TEST(families, with_more_than_they_promise_are_measured_as_such) {
  const family all[] = {{"toeplitz", {.bits = 2, .dim = 3}},
                        {"toeplitz", {.bits = 3, .dim = 2}},
                        {"toeplitz", {.bits = 1, .dim = 3}},
                        {"multiply-shift", {.bits = 2, .dim = 3}},
                        {"multiply-shift", {.bits = 1, .dim = 4}},
                        {"poly-symbols", {.order = 2, .degree = 3, .k = 2}},
                        {"poly-symbols", {.order = 2, .degree = 3, .k = 3}},
                        {"bch", {.bits = 3, .k = 4}},
                        {"bch-symbols", {.order = 3, .degree = 2, .k = 4}},
                        {"affine", {.order = 2, .dim = 3}}};
  for (const family& of : all) {
    const std::uint64_t counted = enumeration(of).independence();
    EXPECT_GE(counted, of.independence()) << of.name();
    EXPECT_EQ(verify(of).independence, counted) << of.name();
  }
  const verdict whole = verify({"poly", {.bits = 2, .k = 4}});
  EXPECT_TRUE(whole.witness.empty() && whole.complete && whole.proves(100));
}

}  // namespace
}  // namespace kwise::test
