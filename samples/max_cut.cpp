// Cuts the Petersen graph: first with a proof, then better.
#include <cstdio>
#include <kwise/kwise.hpp>

int main() {
  std::vector<std::uint32_t> from;
  std::vector<std::uint32_t> to;
  for (std::uint32_t i = 0; i < 5; ++i) {
    from.insert(from.end(), {i, i, i + 5});
    to.insert(to.end(), {(i + 1) % 5, i + 5, (i + 2) % 5 + 5});
  }
  const auto graph = kwise::graph::from_edges(10, from, to);

  const auto swept = kwise::maxcut::sweep(kwise::automatic{}, graph);
  const auto polished = kwise::maxcut::polish(kwise::automatic{}, graph, swept.sides);
  std::printf("guarantee %Lg, swept cut %Lg, polished cut %Lg\n", swept.guarantee, swept.cut,
              polished.cut);
  return swept.cut >= swept.guarantee && polished.cut == 12 ? 0 : 1;
}
