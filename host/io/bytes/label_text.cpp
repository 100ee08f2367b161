#include "host/core/escape.hpp"

namespace kwise::io {
namespace {

bool is_among(char byte, std::string_view set) { return set.find(byte) != std::string_view::npos; }

bool would_be_misread(std::string_view label, std::size_t at) {
  if (label[at] == '\\') return at + 1 < label.size() && is_among(label[at + 1], "tnrx");
  return at == 0 &&
         (is_among(label[0], "\"=") ||
          (is_among(label[0], "+-@") && label.find_first_of("(|!") != std::string_view::npos));
}

}  // namespace

std::string label_text(std::string_view label, bool* was_escaped) {
  std::string result;
  std::size_t done = 0;
  for (std::size_t at = 0; at < label.size(); ++at) {
    if (!would_be_misread(label, at)) continue;
    result += escaped(label.substr(done, at - done)) + hex_escape(label[at]);
    done = at + 1;
    if (was_escaped != nullptr) *was_escaped = true;
  }
  return result + escaped(label.substr(done));
}

}  // namespace kwise::io
