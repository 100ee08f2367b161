#include <cstdint>
#include <cstdlib>

#include "tests/fuzz/readers.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const char* const reader = std::getenv("KWISE_FUZZ_READER");
  kwise::test::fuzz_reader(reader != nullptr ? reader : "",
                           {reinterpret_cast<const char*>(data), size});
  return 0;
}
