#include "host/io/formats/matrix_market.hpp"

#include "host/io/table/values.hpp"

namespace kwise::io {

bool matrix_market::is_banner(std::string_view line) {
  const std::size_t start = line.find_first_not_of("% \t");
  return trimmed(line).starts_with('%') && start != std::string_view::npos &&
         lowercase(line.substr(start, 12)) == "matrixmarket";
}

void matrix_market::take_banner(std::string_view line) {
  const std::string banner = lowercase(line.substr(line.find_first_not_of("% \t")));
  split_words(lines_, banner, words_);
  if (words_.size() < 4 || words_[1] != "matrix" ||
      (words_[2] != "coordinate" && words_[2] != "array")) {
    lines_.fail("expected '%%MatrixMarket matrix coordinate|array FIELD SYMMETRY'");
  }
  is_dense = words_[2] == "array";
  if (words_[3] != "real" && words_[3] != "double" && words_[3] != "integer" &&
      words_[3] != "unsigned-integer" && (words_[3] != "pattern" || is_dense)) {
    lines_.fail("entries of the kind ", in_quotes(words_[3]),
                " are not read; only real, integer and pattern are");
  }
  has_values_ = words_[3] != "pattern";
  const std::string_view kind = words_.size() > 4 ? words_[4] : "general";
  if (kind != "general" && kind != "symmetric" && kind != "hermitian" && kind != "skew-symmetric")
    lines_.fail("the symmetry ", in_quotes(kind), " is unknown");
  mirror = kind == "general"          ? symmetry::general
           : kind == "skew-symmetric" ? symmetry::skew
                                      : symmetry::symmetric;
  has_banner = true;
}

void matrix_market::take_size() {
  constexpr std::uint64_t largest = (std::uint64_t{1} << 31) - 1;
  if (words_.size() != (is_dense ? 2 : 3))
    lines_.fail(is_dense ? "expected 'ROWS COLUMNS'" : "expected 'ROWS COLUMNS ENTRIES'");
  std::uint64_t sizes[3] = {};
  for (std::size_t i = 0; i < words_.size(); ++i) {
    const auto size = parse_unsigned(words_[i]);
    if (!size) lines_.fail(in_quotes(words_[i]), " is not a count");
    sizes[i] = i < 2 ? within_limit(lines_, *size, "rows or columns", largest) : *size;
  }
  rows = sizes[0];
  columns = sizes[1];
  if (mirror != symmetry::general && rows != columns)
    lines_.fail("a symmetric matrix must be square, and this one is ", rows, " by ", columns);
  promised_ = !is_dense ? sizes[2]
              : mirror == symmetry::general
                  ? rows * columns
                  : rows * (mirror == symmetry::skew ? rows - 1 : rows + 1) / 2;
  next_.row = mirror == symmetry::skew ? 1 : 0;
  has_size = true;
}

/// Dense entries come a column at a time, and only the lower triangle of a symmetric matrix.
matrix_market::entry matrix_market::take_dense() {
  if (words_.size() != 1) lines_.fail("expected one value, and found ", words_.size(), " fields");
  if (found_ > promised_)
    lines_.fail("the header promises ", promised_, " entries, and more follow");
  const entry result{next_.row, next_.column, words_[0]};
  if (++next_.row == rows) {
    ++next_.column;
    next_.row = mirror == symmetry::general ? 0 : next_.column + (mirror == symmetry::skew ? 1 : 0);
  }
  return result;
}

std::uint32_t matrix_market::index_in(std::string_view word, std::uint64_t count) const {
  const std::uint64_t index = parse_unsigned(word).value_or(0);
  if (index == 0 || index > count)
    lines_.fail(in_quotes(word), " is not an index from 1 to ", count);
  return static_cast<std::uint32_t>(index - 1);
}

std::optional<matrix_market::entry> matrix_market::take(std::string_view line) {
  if (!has_size && !has_banner && is_banner(line)) take_banner(line);
  split_words(lines_, line, words_);
  if (words_.empty() || words_[0][0] == '%' || (words_[0][0] == '#' && is_comment(line)))
    return std::nullopt;
  if (!has_size) {
    take_size();
    return std::nullopt;
  }
  ++found_;
  if (is_dense) return take_dense();
  has_values_ = has_values_.value_or(words_.size() == 3);
  if (words_.size() != (*has_values_ ? 3 : 2))
    lines_.fail("expected a row, a column", *has_values_ ? " and a value" : " and no value",
                ", and found ", words_.size(), " fields");
  return entry{index_in(words_[0], rows), index_in(words_[1], columns),
               *has_values_ ? words_[2] : ""};
}

void matrix_market::finish(std::uint64_t others) const {
  if (!has_size) lines_.fail_file("the line with the matrix's size is missing");
  check_count(lines_, promised_, found_ + others, "entries");
}

}  // namespace kwise::io
