// A square table of weights, with or without labels above its columns and before its rows.
#include <algorithm>
#include <set>

#include "host/graph/read/parser.hpp"

namespace kwise::io {
namespace {

/// Whether most names in the first row come again at the start of later rows, as the labels of a
/// matrix do even where something else is wrong with it.
bool names_its_rows(const dialect& form) {
  if (form.rows.empty() || form.width < 4 || form.rows[form.titles].has_number()) return false;
  std::set<std::string> starts;
  for (const sample_row& row : std::span(form.rows).subspan(form.titles + 1)) {
    for (std::size_t i = 0; i < std::min<std::size_t>(row.cells.size(), 2); ++i)
      starts.insert(lowercase(row.cells[i]));
  }
  const std::vector<std::string>& names = form.rows[form.titles].cells;
  const auto again = std::ranges::count_if(names, [&](const std::string& name) {
    return !name.empty() && starts.contains(lowercase(name));
  });
  return 2 * static_cast<std::size_t>(again) > names.size() && form.rows.back().has_number() &&
         form.rows.size() <= 2 * names.size();
}

class dense_matrix final : public graph_parser {
public:
  dense_matrix(line_reader& lines, const dialect& form, bool is_asked_for)
      : graph_parser(lines),
        splitter_(form.splitter(true)),
        delimiter_(form.delimiter),
        skipped_lines_(form.titles != 0 ? form.rows[form.titles - 1].line : form.declaring_lines),
        is_asked_for_(is_asked_for),
        names_its_rows_(names_its_rows(form)),
        ends_with_delimiter_(form.ends_with_delimiter()) {
    edges_.forgives_rounding = true;
    if (form.titles != 0)
      notes_.push_back(sentence("the text up to line ", skipped_lines_, " is read as a title"));
  }

  std::string_view format() const override { return "matrix"; }
  std::string reading() const override { return "a square matrix of weights"; }

  void take(std::string_view line) override {
    if (lines_.number() <= skipped_lines_ || is_comment(line)) return;
    // Other parsers read the same lines, so a record cannot take more than its own.
    if (!splitter_.split(line)) lines_.fail("a quote opens and is not closed");
    fields& cells = splitter_.cells();
    if (ends_with_delimiter_ && !cells.empty() && cells.back().empty()) cells.pop_back();
    if (std::ranges::all_of(cells, &std::string_view::empty)) return;
    if (first_.cells.size() == 1 && size_ == 0 && cells.size() > 1 &&
        parse_whole(first_.cells[0]) == cells.size())
      first_.cells.clear();  // a line with the size
    if (first_.cells.empty()) {
      first_ = {lines_.number(), {cells.begin(), cells.end()}};
      return;
    }
    if (size_ == 0) settle_labels(cells);
    if (rows_ == size_)
      lines_.fail("the matrix is not square: it has ", size_, " columns, and more rows");
    take_row(cells, rows_++);
  }

  graph finish() override {
    if (first_.cells.empty()) lines_.fail_file("the file has no rows");
    if (size_ == 0) size_ = first_.cells.size();
    // Only the number of rows tells a header of 0, 1, 2 from weights.
    has_header_ = has_header_ || (rows_ == size_ && first_.counts_up());
    if (!has_header_) {
      for (std::size_t i = 0; i < edges_.ends.size(); i += 2) ++edges_.ends[i];
      if (has_row_labels_) labels_.insert(labels_.begin(), first_.cells[0]);
      add_weights(fields(first_.cells.begin(), first_.cells.end()), 0);
      ++rows_;
    }
    has_zero_diagonal_ = true;
    for (std::size_t i = 0; i < edges_.ends.size(); i += 2)
      has_zero_diagonal_ = has_zero_diagonal_ && edges_.ends[i] != edges_.ends[i + 1];
    if (rows_ != size_)
      lines_.fail_file("the matrix is not square: it has ", rows_, " rows and ", size_, " columns",
                       rows_ < size_ ? "; is the file truncated?" : "");
    if (edges_.is_weighted() && edges_.weight_range() == std::pair(1.0, 1.0)) edges_.drop_weights();
    const std::size_t notes = notes_.size();
    graph result = build(size_, {0, {}, std::move(labels_)});
    const auto is_asymmetry = [](const std::string& note) {
      return note.starts_with("the matrix is not symmetric");
    };
    is_symmetric_ = std::none_of(result.report().notes.begin() + static_cast<std::ptrdiff_t>(notes),
                                 result.report().notes.end(), is_asymmetry);
    const bool is_likely = size_ > 3 ? has_zero_diagonal_ || is_symmetric_ || !has_header_
                                     : has_zero_diagonal_ && is_symmetric_ && size_ > 1;
    if (!is_asked_for_ && !has_both_labels() && !is_likely)
      lines_.fail_file("the rows are no matrix of a graph");
    // The smallest edge lists and matrices coincide.
    if (!is_asked_for_ && !has_header_ && size_ == 2 && result.total_weight() == 1)
      lines_.fail_file("the rows are an edge list");
    return result;
  }

  bool is_plausible() const override {
    return has_both_labels() || names_its_rows_ ||
           (size_ > 4 && rows_ > 1 && rows_ < size_ && has_zero_diagonal_);
  }
  bool is_certain() const override {
    return has_both_labels() || size_ > 5 || (has_header_ && is_symmetric_) ||
           (size_ > 3 && (has_zero_diagonal_ || is_symmetric_));
  }

private:
  bool has_both_labels() const { return has_header_ && has_row_labels_ && rows_ > 1; }

  void settle_labels(const fields& second) {
    const auto& first = first_.cells;
    const bool has_corner = first.size() == second.size() && first.size() > 1 &&
                            !is_number(first[0]) && second[0] == first[1];
    const bool lacks_corner = first.size() + 1 == second.size() && second[0] == first[0];
    has_header_ =
        has_corner || lacks_corner || (!first_.has_number() && first_.filled() == first.size());
    has_row_labels_ = has_corner || lacks_corner || (!has_header_ && !is_number(first[0]));
    size_ = second.size() - (has_row_labels_ ? 1 : 0);
    if (size_ == 0 || (!lacks_corner && first.size() != second.size()))
      lines_.fail("this row of the matrix has ", second.size(), " cells, and the first has ",
                  first.size());
    if (has_header_) labels_.assign(first.end() - static_cast<std::ptrdiff_t>(size_), first.end());
  }

  void take_row(const fields& cells, std::uint32_t row) {
    if (cells.size() != size_ + (has_row_labels_ ? 1 : 0))
      lines_.fail("this row of the matrix has ", cells.size(), " cells, and the others have ",
                  size_ + (has_row_labels_ ? 1 : 0));
    if (has_row_labels_ && !has_header_) labels_.emplace_back(cells[0]);
    if (has_row_labels_ && has_header_ && cells[0] != labels_[row])
      lines_.fail("the row ", in_quotes(cells[0]), " is in the place of the column ",
                  in_quotes(labels_[row]), "; give both in the same order");
    add_weights(cells, row);
  }

  void add_weights(const fields& cells, std::uint32_t row) {
    for (std::uint32_t column = 0; column < size_; ++column) {
      const std::string_view cell = cells[column + (has_row_labels_ ? 1 : 0)];
      if (cell == "0" || (cell.empty() && has_header_)) continue;
      const number weight = weight_in(cell, delimiter_ == ';');
      if (weight.is != number::kind::integer || weight.integer != 0) add(row, column, weight);
    }
  }

  record_splitter splitter_;
  char delimiter_;
  std::uint64_t skipped_lines_;
  bool is_asked_for_;
  bool names_its_rows_;
  bool ends_with_delimiter_;
  sample_row first_{};  // held back until it is known to be a header or weights
  std::vector<std::string> labels_;
  std::size_t size_ = 0;
  std::uint32_t rows_ = 0;
  bool has_header_ = false;
  bool has_row_labels_ = false;
  bool has_zero_diagonal_ = false;
  bool is_symmetric_ = false;
};

}  // namespace

std::unique_ptr<graph_parser> dense_matrix_parser(line_reader& lines, const dialect& form,
                                                  bool is_asked_for) {
  return std::make_unique<dense_matrix>(lines, form, is_asked_for);
}

}  // namespace kwise::io
