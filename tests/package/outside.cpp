#include <iostream>
#include <kwise/kwise.hpp>

int main() {
  const kwise::executor where = kwise::resolve(kwise::automatic{});
  const auto square = kwise::graph::parse("a b\nb c\nc d\nd a\n");
  kwise::sketch counted;
  counted.add(where, std::vector<std::uint64_t>{5, 7, 5, 9});
  std::cout << "cut " << kwise::maxcut::sweep(where, square).cut << ", distinct "
            << counted.count().value << ", on " << kwise::name(where) << "\n";
}
