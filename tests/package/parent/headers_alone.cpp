#include <kwise/families.hpp>

static_assert(__cplusplus == 201703L, "kwise::headers must not raise its user's standard");

int main() {
  const std::uint64_t seed[] = {5, 3};
  // Over GF(2^8), 5 + 3 * 2 is 0b101 ^ 0b110.
  return kwise::polynomial<kwise::gf2<8>, 2>::from_words(seed)(2) == 3 ? 0 : 1;
}
