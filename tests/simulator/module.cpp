#include <cstring>

#include "tests/simulator/memory.hpp"
#include "tests/simulator/program.hpp"

namespace simulator {
namespace {

bool is_word_character(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '$' || c == '%' ||
         c == '.';
}

std::vector<std::string_view> tokenize(std::string_view text) {
  std::vector<std::string_view> all;
  while (!text.empty()) {
    std::size_t length = 1;
    const bool to_line_end = text.starts_with("//") || text.starts_with(".loc\t") ||
                             text.starts_with(".loc ") || text.starts_with(".file");
    if (to_line_end) {
      length = std::min(text.find('\n'), text.size());
    } else if (text[0] == '"') {
      length = text.find('"', 1) + 1;
    } else if (is_word_character(text[0]) || text[0] == '-') {
      // A cache hint such as L2::128B is part of its opcode.
      while (length < text.size() &&
             (is_word_character(text[length]) || text.substr(length, 2) == "::"))
        length += text[length] == ':' ? 2U : 1U;
    }
    if (!to_line_end && std::isspace(static_cast<unsigned char>(text[0])) == 0)
      all.push_back(text.substr(0, length));
    text.remove_prefix(length);
  }
  return all;
}

/// One past the semicolon, or past the closing brace of a body, that ends what starts here.
std::size_t end_of_definition(tokens all, std::size_t start) {
  int depth = 0;
  bool has_initializer = false;
  for (std::size_t i = start; i < all.size(); ++i) {
    has_initializer = has_initializer || (depth == 0 && all[i] == "=");
    depth += all[i] == "{" ? 1 : all[i] == "}" ? -1 : 0;
    if (depth == 0 && (all[i] == ";" || (all[i] == "}" && !has_initializer))) return i + 1;
  }
  return all.size();
}

}  // namespace

std::uint64_t constant_value(std::string_view token) {
  const std::string text(token.substr(token[0] == '-' ? 1 : 0));
  const bool is_float =
      text.size() > 2 && text[0] == '0' && std::strchr("fFdD", text[1]) != nullptr;
  char* end = nullptr;
  const std::uint64_t value =
      std::strtoull(text.c_str() + (is_float ? 2 : 0), &end, is_float ? 16 : 0);
  if (text.empty() || (*end != '\0' && *end != 'U'))
    unsupported("the constant " + std::string(token));
  return token[0] == '-' ? 0 - value : value;
}

value_type type_named(std::string_view name) {
  if (name == "pred") return {'p', 1};
  if (name.size() < 2 || std::strchr("busf", name[0]) == nullptr ||
      name.find_first_not_of("0123456789", 1) != std::string_view::npos)
    return {};
  return {name[0], static_cast<unsigned>(constant_value(name.substr(1)))};
}

declaration::declaration(tokens statement) {
  std::uint64_t count = 1;
  for (std::size_t i = 0; i < statement.size() && initializer.empty(); ++i) {
    if (statement[i] == ".align") {
      // After .ptr it is the alignment of what the pointer points to.
      const std::uint64_t stated = constant_value(statement[++i]);
      if (element == 0) alignment = stated;
    } else if (statement[i][0] == '.') {
      element = std::max<std::uint64_t>(element, type_named(statement[i].substr(1)).bits / 8);
    } else if (statement[i] == "[") {
      count *= statement[++i] == "]" ? 0 : constant_value(statement[i++]);
    } else if (statement[i] == "=") {
      initializer = statement.subspan(i + 1);
    } else {
      name = statement[i];
    }
  }
  size = count * element;
  alignment = std::max({alignment, element, std::uint64_t{1}});
}

void module::load() {
  if (!text_.empty()) return;
  text_ = ptx_in(wrapper_);
  tokens_ = tokenize(text_);
  registers_ = registers_in(wrapper_);
  for (std::size_t i = 0; i < tokens_.size();) {
    if (tokens_[i] == ".target") target_ = std::stoi(std::string(tokens_[i + 1].substr(3)));
    if (tokens_[i] == ".version" || tokens_[i] == ".target" || tokens_[i] == ".address_size") {
      i += 2;
      continue;
    }
    tokens definition = tokens(tokens_).subspan(i, end_of_definition(tokens_, i) - i);
    i += definition.size();
    while (definition[0] == ".visible" || definition[0] == ".weak" || definition[0] == ".extern")
      definition = definition.subspan(1);
    if (definition[0] == ".entry" && definition.back() == "}")
      entries_[definition[1]] = definition.subspan(2);
    if (definition[0] == ".global" || definition[0] == ".const" || definition[0] == ".shared") {
      variables_[declaration(definition.first(definition.size() - 1)).name] =
          definition.first(definition.size() - 1);
    }
  }
}

int module::target() {
  load();
  return target_;
}

unsigned module::registers(const std::string& name) {
  load();
  return registers_[name];
}

const kernel& module::kernel_named(const std::string& name) {
  load();
  if (!kernels_.contains(name)) kernels_.emplace(name, decode(*this, name, entries_.at(name)));
  return kernels_.at(name);
}

tokens module::variable(std::string_view name) const {
  return variables_.contains(name) ? variables_.at(name) : tokens();
}

std::uint64_t module::address_of(std::string_view name) {
  if (addresses_.contains(name)) return addresses_.at(name);
  const declaration declared(variable(name));
  const std::uint64_t start = memory().allocate(declared.size, memory_kind::device, -1)->start;
  std::uint8_t* next = memory().access(start, declared.size, address_space::use::write, -1);
  std::fill_n(next, declared.size, 0);
  for (const std::string_view token : declared.initializer) {
    if (token == "{" || token == "}" || token == ",") continue;
    const std::uint64_t value = constant_value(token);
    std::memcpy(next, &value, declared.element);
    next += declared.element;
  }
  return addresses_[name] = start;
}

}  // namespace simulator
