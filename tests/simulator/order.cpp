// If every loop comes before its exits, and all else in the order of flow, then running the
// earliest lanes first makes a warp reconverge. nvcc's text is not in such an order.
#include <set>

#include "tests/simulator/program.hpp"

namespace simulator {
namespace {

using block_set = std::set<std::uint32_t>;
using successors = std::map<std::uint32_t, std::vector<std::uint32_t>>;

/// Tarjan's algorithm. Components come out with the latest first, and each with its entry last.
class component_finder {
public:
  component_finder(const successors& next, const block_set& within) : next_(next), within_(within) {
    for (const std::uint32_t block : within) {
      if (!numbers_.contains(block)) visit(block);
    }
  }

  std::vector<std::vector<std::uint32_t>> components;

private:
  std::size_t visit(std::uint32_t block) {
    const std::size_t own = numbers_.size();
    std::size_t lowest = numbers_[block] = own;
    const std::size_t height = stack_.size();
    stack_.push_back(block);
    for (const std::uint32_t other : next_.at(block)) {
      if (within_.contains(other))
        lowest = std::min(lowest, numbers_.contains(other) ? numbers_[other] : visit(other));
    }
    if (lowest != own) return lowest;
    components.emplace_back();
    for (; stack_.size() > height; stack_.pop_back())
      numbers_[components.back().emplace_back(stack_.back())] = ~std::size_t{0};
    return lowest;
  }

  const successors& next_;
  const block_set& within_;
  std::map<std::uint32_t, std::size_t> numbers_;
  std::vector<std::uint32_t> stack_;
};

/// Appends blocks from the latest to the earliest. A loop's entry counts as its last block, so that
/// lanes wait there for the rest of the iteration.
void append_in_reverse(const successors& next, const block_set& within,
                       std::vector<std::uint32_t>& order) {
  const component_finder found(next, within);
  for (const auto& component : found.components) {
    order.push_back(component.back());
    append_in_reverse(next, {component.begin(), component.end() - 1}, order);
  }
}

}  // namespace

void order_blocks(std::vector<instruction>& code) {
  block_set starts{0};
  for (std::uint32_t i = 0; i + 1 < code.size(); ++i) {
    if (code[i].then == flow::branch) starts.insert(code[i].target);
    if (code[i].then == flow::branch || code[i].then == flow::exit) starts.insert(i + 1);
  }
  const auto end_of = [&](std::uint32_t start) {
    return start == *starts.rbegin() ? static_cast<std::uint32_t>(code.size())
                                     : *starts.upper_bound(start);
  };
  successors next;
  for (const std::uint32_t start : starts) {
    const instruction& last = code[end_of(start) - 1];
    auto& targets = next[start];
    if (last.then == flow::branch) targets.push_back(last.target);
    if (last.guard != 0 || (last.then != flow::branch && last.then != flow::exit))
      targets.push_back(end_of(start));
  }
  std::vector<std::uint32_t> order;
  append_in_reverse(next, starts, order);
  std::uint32_t priority = 0;
  for (auto start = order.rbegin(); start != order.rend(); ++start) {
    code[*start].starts_block = true;
    for (std::uint32_t i = *start; i != end_of(*start); ++i) code[i].priority = priority++;
  }
}

}  // namespace simulator
