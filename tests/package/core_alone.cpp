#include <iostream>
#include <kwise/core.hpp>

int main() {
  const kwise::executor where = kwise::resolve(kwise::automatic{});
  const auto h = kwise::generator::from_number(1, kwise::family("inner-product", {.bits = 20}));
  const kwise::buffer<std::uint8_t> values(where, 1000);
  kwise::fill(where, h, 0, values);
  kwise::synchronize(where);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] != h(i)) return 1;
  }
  std::cout << "filled on " << kwise::name(where) << "\n";
}
