#pragma once

#include <gtest/gtest.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <kwise/kwise.hpp>
#include <map>
#include <random>
#include <string>
#include <vector>

namespace kwise::test {

using words = std::vector<std::uint64_t>;
using bits = std::vector<std::uint8_t>;
using dice = std::mt19937_64;

testing::AssertionResult refused(std::string_view cause, const std::function<void()>& call);

/// The call must throw an input_error whose message holds the cause.
#define EXPECT_REFUSED(cause, ...) \
  EXPECT_TRUE(::kwise::test::refused(cause, [&] { static_cast<void>(__VA_ARGS__); }))

testing::AssertionResult holds(std::string_view text, std::string_view part);

/// From 0 to `max`.
std::uint64_t up_to(dice& random, std::uint64_t max);
words random_words(std::uint64_t seed, std::size_t count);

/// Weights are from `lightest` to `heaviest`.
graph random_graph(std::uint64_t seed, std::uint32_t vertices, std::size_t edges,
                   std::int64_t lightest = 1, std::int64_t heaviest = 1);
parity_sum random_objective(dice& random, std::uint32_t variables, std::size_t terms,
                            std::int64_t heaviest);

std::string contents(const std::filesystem::path& path);
/// A file of tests/data.
std::filesystem::path fixture(std::string_view name);

/// A file among the public instances.
std::string instance(const std::string& name);
/// The rows of a table there, by the names of its columns.
std::vector<std::map<std::string, std::string>> instance_table(const std::string& name);
#define SKIP_WITHOUT_INSTANCES() \
  if (::kwise::test::instance("").empty()) GTEST_SKIP() << "KWISE_DATA_DIR is not set"

/// A temporary folder, removed with all that is in it.
class scratch_folder {
public:
  scratch_folder();
  scratch_folder(const scratch_folder&) = delete;
  scratch_folder& operator=(const scratch_folder&) = delete;
  ~scratch_folder();

  std::string path(std::string_view name = "") const { return root_ / name; }
  /// Returns the file's path.
  std::string write(std::string_view name, std::string_view bytes) const;

private:
  std::filesystem::path root_;
};

}  // namespace kwise::test
