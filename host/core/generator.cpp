#include <cmath>
#include <kwise/generator.hpp>

#include "host/core/escape.hpp"

namespace kwise {
namespace {

template <class... Families>
std::vector<std::string_view> names_of(const std::variant<Families...>*) {
  return {Families::name()...};
}

template <std::size_t Index = 0>
detail::any_family family_named(std::string_view name, const parameters& given) {
  if constexpr (Index < std::variant_size_v<detail::any_family>) {
    using candidate = std::variant_alternative_t<Index, detail::any_family>;
    if (name == candidate::name()) return candidate::from(given);
    return family_named<Index + 1>(name, given);
  } else {
    std::string known;
    for (const std::string_view other : family::names())
      known.append(known.empty() ? "" : ", ").append(other);
    detail::refuse("there is no family ", io::in_quotes(name), "; the families are ", known);
  }
}

}  // namespace

family::family(std::string_view name, const parameters& given)
    : family_(family_named(name, given)) {}

std::vector<std::string_view> family::names() {
  return names_of(static_cast<const detail::any_family*>(nullptr));
}

std::string_view family::name() const {
  return visit([](const auto& typed) { return typed.name(); });
}
unsigned family::independence() const {
  return visit([](const auto& typed) { return typed.independence(); });
}
std::size_t family::seed_size() const {
  return visit([](const auto& typed) { return typed.seed_size(); });
}
std::uint64_t family::max_word(std::size_t j) const {
  return visit([j](const auto& typed) { return typed.max_word(j); });
}
std::uint64_t family::max_value() const {
  return visit([](const auto& typed) { return typed.max_value(); });
}
std::uint64_t family::last_position() const {
  return visit([](const auto& typed) { return typed.last_position(); });
}

std::uint64_t family::operator()(const std::uint64_t* seed, std::uint64_t position) const {
  return visit([=](const auto& typed) { return typed(seed, position); });
}

double family::seed_bits() const {
  double bits = 0;
  for (std::size_t j = 0; j < seed_size(); ++j)
    bits += std::log2(static_cast<double>(max_word(j)) + 1);
  return bits;
}

uint128 family::seed_count() const {
  constexpr uint128 limit = uint128{1} << 64;
  uint128 count = 1;
  for (std::size_t j = 0; j < seed_size(); ++j) {
    if (count >= limit && max_word(j) != 0) return limit + 1;
    count *= uint128{max_word(j)} + 1;
  }
  return count;
}

std::vector<std::uint64_t> family::seed_numbered(std::uint64_t number) const {
  std::vector<std::uint64_t> words(seed_size());
  if (!detail::number_seed(*this, number, words.data()))
    detail::refuse("there is no seed number ", number, ": this ", name(), " family has ",
                   seed_count(), " seeds");
  return words;
}

generator generator::from_words(std::vector<std::uint64_t> words, const kwise::family& family) {
  detail::check_seed(family, words);
  return {family, std::move(words)};
}

generator generator::from_entropy(const kwise::family& family) {
  std::vector<std::uint64_t> words(family.seed_size());
  detail::draw_seed(family, detail::entropy_stream{}, words.data());
  return {family, std::move(words)};
}

generator generator::from_number(std::uint64_t number, const kwise::family& family) {
  std::vector<std::uint64_t> words(family.seed_size());
  detail::draw_seed(family, detail::number_stream(number), words.data());
  return {family, std::move(words)};
}

std::uint64_t generator::operator()(std::uint64_t position) const {
  detail::check_position(family_, position);
  return family_(seed_.data(), position);
}

}  // namespace kwise
