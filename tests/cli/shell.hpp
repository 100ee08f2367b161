#pragma once

#include <sys/wait.h>

#include <cstdlib>
#include <nlohmann/json.hpp>

#include "tests/support/support.hpp"

namespace kwise::test {

/// Runs shell commands in a folder of its own, with kwise and the scripts on the path.
class command : public testing::Test {
protected:
  /// Waits until the last background command has had another half second of CPU time, however slow
  /// or busy the machine is.
  static inline const std::string after_some_work =
      "ticks() { cut -d ' ' -f 14 /proc/$!/stat; }; enough=$(($(ticks) + 50)); "
      "while [ \"$(ticks)\" -lt $enough ]; do sleep 0.01; done; ";

  struct outcome {
    int status;
    std::string out;
    std::string err;
  };

  outcome run(const std::string& script) const {
    folder.write(".script", "export KWISE_BUILD_DIR='" KWISE_BUILD_DIR "' PATH='" KWISE_BUILD_DIR
                            "/bin:" KWISE_SOURCE_DIR "/scripts':$PATH\n" +
                                script);
    const int status = std::system(
        ("cd '" + folder.path() + "' && timeout 200 bash .script </dev/null >.out 2>.err").c_str());
    return {WEXITSTATUS(status), contents(folder.path(".out")), contents(folder.path(".err"))};
  }

  std::string output(const std::string& script) const {
    const outcome done = run(script);
    EXPECT_EQ(done.status, 0) << script << "\n" << done.err;
    return done.out;
  }

  /// Without the keys that differ between equal runs.
  nlohmann::json answer(const std::string& script) const {
    auto data = nlohmann::json::parse(output(script + " --json"));
    for (const char* key : {"seconds", "backend", "best_shard"}) data.erase(key);
    return data;
  }

  void expect_failure(const std::string& script, int status, std::string_view cause) const {
    const outcome done = run(script);
    EXPECT_EQ(done.status, status) << script;
    EXPECT_TRUE(holds(done.err, cause)) << script;
  }

  /// A Gset file, whose sweep at k = 6 has 2^30 seeds if it has from 512 to 1023 vertices.
  void write_graph(const std::string& name, std::uint32_t vertices, std::uint64_t seed = 1) const {
    const graph made = random_graph(seed, vertices, std::size_t{3} * vertices);
    std::string text = std::to_string(vertices) + " " + std::to_string(made.edges()) + "\n";
    for (std::size_t edge = 0; edge < made.edges(); ++edge)
      text += std::to_string(made.ends(edge).first + 1) + " " +
              std::to_string(made.ends(edge).second + 1) + " 1\n";
    folder.write(name, text);
  }

  scratch_folder folder;
};

}  // namespace kwise::test
