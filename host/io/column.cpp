// The keys in one column of a CSV or TSV table.
#include <algorithm>

#include "host/io/fields.hpp"
#include "host/io/keys.hpp"
#include "host/io/numbers.hpp"

namespace kwise::io {
namespace {

char table_delimiter(line_reader& lines, std::string_view format) {
  fields rows = lines.preview(200);
  if (const auto declared = rows.empty() ? std::nullopt : declared_delimiter(rows[0])) {
    lines.next();
    return *declared;
  }
  std::erase_if(rows, [](std::string_view row) { return trimmed(row).empty(); });
  const char found = format == "tsv" ? '\t' : recognise_delimiter(rows);
  return found == blanks || (format == "csv" && found == '\t') ? ',' : found;
}

std::size_t filled(const fields& cells) {
  return static_cast<std::size_t>(std::count_if(
      cells.begin(), cells.end(), [](std::string_view cell) { return !trimmed(cell).empty(); }));
}

class column_keys final : public key_source {
public:
  column_keys(byte_source source, const key_file_options& options, std::vector<std::string>& notes)
      : lines_(std::move(source), max_line),
        splitter_(table_delimiter(lines_, options.format), false) {
    const std::size_t usual = usual_width();
    // A title has its text in one cell.
    for (unsigned titles = 0; (holds_row_ = next_row()) && usual > 1 && filled(cells()) == 1 &&
                              !trimmed(cells()[0]).empty() && titles < 8 && options.header != false;
         ++titles) {
      notes.push_back(lines_.name() + ": line " + std::to_string(lines_.number()) +
                      " is read as a title");
    }
    if (!holds_row_) return;
    width_ = cells().size();
    const auto named = options.header == false ? std::nullopt : find_column(options.column);
    column_ = named ? *named : numbered_column(options.column);
    const bool has_number = std::any_of(cells().begin(), cells().end(), [](std::string_view cell) {
      return parse_number(trimmed(cell)).is != number::kind::none;
    });
    holds_row_ = !options.header.value_or(named || (!has_number && !first_value_recurs()));
    if (named || options.header) return;
    notes.push_back(lines_.name() + ": line " + std::to_string(lines_.number()) +
                    (holds_row_ ? " is read as data; if it is a header, give --header yes"
                                : " is read as a header; if it is data, give --header no"));
  }

  bool read(key_batch& batch) override {
    batch.text.clear();
    batch.offsets.assign(1, 0);
    while (batch.text.size() + batch.offsets.size() < batch.wanted_bytes &&
           (std::exchange(holds_row_, false) || next_row())) {
      while (cells().size() > width_ && cells().back().empty()) cells().pop_back();
      // Too many cells usually mean an unquoted delimiter, which shifts the columns.
      if (cells().size() <= column_ || cells().size() > width_)
        lines_.fail("this row has ", cells().size(), cells().size() == 1 ? " cell" : " cells",
                    ", and the first has ", width_);
      batch.text += cells()[column_];
      batch.offsets.push_back(static_cast<std::uint32_t>(batch.text.size()));
    }
    batch.has_strings = true;
    batch.strings = {0, batch.text.data(), batch.offsets, 0};
    return batch.size() != 0;
  }

private:
  fields& cells() { return splitter_.cells(); }

  bool next_row() {
    while (const auto line = lines_.next()) {
      splitter_.split(*line, lines_);
      if (filled(cells()) != 0 || line->find('"') != std::string_view::npos) return true;
    }
    return false;
  }

  std::size_t usual_width() {
    std::vector<std::size_t> widths;
    for (const std::string_view row : lines_.preview(200)) {
      if (splitter_.split(row) && filled(cells()) != 0) widths.push_back(cells().size());
    }
    std::sort(widths.begin(), widths.end());
    return widths.empty() ? 0 : widths[widths.size() / 2];
  }

  /// Looks only at lines that are at hand, so that the first row stays valid.
  bool first_value_recurs() {
    record_splitter other = splitter_;
    return std::ranges::any_of(lines_.at_hand(200), [&](std::string_view row) {
      return other.split(row) && other.cells().size() > column_ &&
             other.cells()[column_] == cells()[column_];
    });
  }

  /// An exact match, or else one in any case.
  std::optional<std::size_t> find_column(std::string_view name) {
    for (const bool exactly : {true, false}) {
      const auto matches = [&](std::string_view cell) {
        return !name.empty() &&
               (exactly ? trimmed(cell) == name : lowercase(trimmed(cell)) == lowercase(name));
      };
      const auto count = std::count_if(cells().begin(), cells().end(), matches);
      if (count > 1 && !is_digits(name))
        lines_.fail("several columns are named ", in_quotes(name), "; choose one by its number");
      if (count != 0 && !is_digits(name))
        return std::find_if(cells().begin(), cells().end(), matches) - cells().begin();
      if (count == 1 && parse_unsigned(name).value_or(0) > width_)
        return std::find_if(cells().begin(), cells().end(), matches) - cells().begin();
    }
    return std::nullopt;
  }

  std::size_t numbered_column(std::string_view name) {
    const std::uint64_t number = name.empty() && width_ == 1 ? 1 : parse_unsigned(name).value_or(0);
    if (number >= 1 && number <= width_) return number - 1;
    std::string present;
    for (std::size_t i = 0; i < std::min<std::size_t>(width_, 100); ++i)
      present +=
          (i == 0 ? "" : ", ") + std::to_string(i + 1) + " " + in_quotes(trimmed(cells()[i]));
    lines_.fail(
        name.empty() ? "choose a column with --column" : "there is no column " + in_quotes(name),
        "; the columns are ", present);
  }

  line_reader lines_;
  record_splitter splitter_;
  std::size_t width_ = 0;
  std::size_t column_ = 0;
  bool holds_row_ = false;  // the splitter has a row that is yet to be read
};

}  // namespace

std::unique_ptr<key_source> open_column(byte_source source, const key_file_options& options,
                                        std::vector<std::string>& notes) {
  return std::make_unique<column_keys>(std::move(source), options, notes);
}

}  // namespace kwise::io
