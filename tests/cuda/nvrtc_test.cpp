#include <nvrtc.h>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

TEST(nvrtc, compiles_the_families_without_a_standard_library) {
  const std::string source = contents(KWISE_SOURCE_DIR "/tests/package/families.cu");
  nvrtcProgram program = nullptr;
  ASSERT_EQ(nvrtcCreateProgram(&program, source.c_str(), "families.cu", 0, nullptr, nullptr),
            NVRTC_SUCCESS);
  const char* const options[] = {"-std=c++17", "-arch=compute_80",
                                 "-I" KWISE_SOURCE_DIR "/include"};
  const nvrtcResult status = nvrtcCompileProgram(program, 3, options);
  std::size_t size = 0;
  nvrtcGetProgramLogSize(program, &size);
  std::string text(size, '\0');
  nvrtcGetProgramLog(program, text.data());
  ASSERT_EQ(status, NVRTC_SUCCESS) << text;
  nvrtcGetPTXSize(program, &size);
  text.resize(size);
  nvrtcGetPTX(program, text.data());
  EXPECT_TRUE(holds(text, ".entry draw"));
  nvrtcDestroyProgram(&program);
}

}  // namespace
}  // namespace kwise::test
