#pragma once

#include "tests/support/support.hpp"

namespace kwise::test {

struct backend_case {
  std::string name;
  executor where;
  std::int64_t vector_target = 0;   ///< 0 for the best
  std::uint64_t schedule_seed = 0;  ///< of the simulator
};

inline void PrintTo(const backend_case& given, std::ostream* out) { *out << given.name; }

/// Tests that every back end must pass. Each test program instantiates them for its own.
class backend : public testing::TestWithParam<backend_case> {
protected:
  void SetUp() override;
  void TearDown() override;

  static const executor& where() { return GetParam().where; }
  /// Whether the back end is too slow for the largest cases.
  static bool is_slow();
};

/// Every family, at parameters that take different paths.
std::vector<family> varied_families();
/// The fewest bits in which a value can be stored.
unsigned narrowest(const family& of);

}  // namespace kwise::test
