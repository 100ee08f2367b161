#include "tests/fuzz/readers.hpp"
#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

TEST(fuzz_corpus, is_read_or_refused_at_every_length) {
  int files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(fixture("corpus"))) {
    if (!entry.is_regular_file()) continue;
    const std::string bytes = contents(entry.path());
    for (std::size_t length = 0; length <= bytes.size(); ++length)
      EXPECT_NO_THROW(
          fuzz_reader(entry.path().parent_path().filename().string(), bytes.substr(0, length)))
          << entry.path() << " up to " << length;
    ++files;
  }
  EXPECT_GT(files, 15);
}

}  // namespace
}  // namespace kwise::test
