#include <nvrtc.h>

#include "tests/support/support.hpp"

namespace kwise::test {
namespace {

std::string families_as_ptx(std::vector<const char*> options) {
  const std::string source = contents(KWISE_SOURCE_DIR "/tests/package/families.cu");
  nvrtcProgram program = nullptr;
  EXPECT_EQ(nvrtcCreateProgram(&program, source.c_str(), "families.cu", 0, nullptr, nullptr),
            NVRTC_SUCCESS);
  options.insert(options.end(),
                 {"-std=c++17", "-arch=compute_80", "-I" KWISE_SOURCE_DIR "/include"});
  const nvrtcResult status =
      nvrtcCompileProgram(program, static_cast<int>(options.size()), options.data());
  std::size_t size = 0;
  nvrtcGetProgramLogSize(program, &size);
  std::string text(size, '\0');
  nvrtcGetProgramLog(program, text.data());
  EXPECT_EQ(status, NVRTC_SUCCESS) << text;
  size = 0;
  nvrtcGetPTXSize(program, &size);
  text.assign(size, '\0');
  if (status == NVRTC_SUCCESS) nvrtcGetPTX(program, text.data());
  nvrtcDestroyProgram(&program);
  return text;
}

TEST(nvrtc, compiles_the_families_without_a_standard_library) {
  EXPECT_TRUE(holds(families_as_ptx({}), ".entry draw"));
}

TEST(nvrtc, compiles_the_families_with_its_own_128_bit_integers) {
  EXPECT_TRUE(holds(families_as_ptx({"--device-int128"}), ".entry draw"));
}

TEST(nvrtc, uses_clmad_only_on_request) {
  int major = 0, minor = 0;
  ASSERT_EQ(nvrtcVersion(&major, &minor), NVRTC_SUCCESS);
  const auto uses_clmad = [](const std::vector<const char*>& options) {
    return families_as_ptx(options).find("clmad.") != std::string::npos;
  };
  EXPECT_FALSE(uses_clmad({}));
  EXPECT_EQ(uses_clmad({"-DKWISE_CLMAD"}), major * 100 + minor >= 1303);
  EXPECT_FALSE(uses_clmad({"-DKWISE_CLMAD", "-DKWISE_NO_CLMAD"}));
}

}  // namespace
}  // namespace kwise::test
