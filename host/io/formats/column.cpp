// The keys in one column of a table.
#include "host/io/formats/keys.hpp"
#include "host/io/table/table.hpp"

namespace kwise::io {
namespace {

dialect_query query_for(const key_file_options& options) {
  dialect_query query{{options.header, options.delimiter, options.quotes}, options.format};
  if (const auto number =
          is_digits(options.column) ? parse_unsigned(options.column) : std::nullopt) {
    query.column = std::max<std::size_t>(*number, 1) - 1;
  } else if (!options.column.empty()) {
    query.is_header = [name = lowercase(options.column)](const sample_row& row) {
      return std::ranges::any_of(row.cells,
                                 [&](const std::string& cell) { return lowercase(cell) == name; });
    };
  }
  return query;
}

class column_keys final : public key_source {
public:
  column_keys(byte_source source, const key_file_options& options, std::vector<std::string>& notes)
      : lines_(std::move(source), max_line),
        form_(sniff_dialect(lines_, query_for(options))),
        table_(lines_, form_, false),
        notes_(notes),
        skips_empty_(options.skip_empty) {
    const std::uint64_t above = form_.skip_titles(form_.titles, form_.notes);
    while (lines_.number() < above) lines_.next();
    const bool has_rows = next_row();
    if (has_rows) {
      first_row_.assign(cells().begin(), cells().end());
      form_.complete_header(first_row_, form_.notes);
    }
    for (const std::string& text : form_.notes) notes_.push_back(lines_.name() + ": " + text);
    if (!has_rows) return;
    const auto named = options.header == false ? std::nullopt : find_column(options.column);
    column_ = named ? *named : numbered_column(options.column);
    const bool has_number = std::ranges::any_of(
        cells(), [](std::string_view cell) { return is_number(trimmed(cell)); });
    has_header_ = options.header.value_or(named || form_.has_row_names ||
                                          (!has_number && !first_value_recurs()));
    holds_row_ = !has_header_;
    if (named || options.header) return;
    note(topic::header, "line ", lines_.number(),
         has_header_ ? " is read as a header; if it is data, give --header no"
                     : " is read as data; if it is a header, give --header yes");
  }

  bool read(key_batch& batch) override {
    batch.text.clear();
    batch.offsets.assign(1, 0);
    while (batch.text.size() + batch.offsets.size() < batch.wanted_bytes &&
           (std::exchange(holds_row_, false) || next_row())) {
      if (cells().size() != first_row_.size()) check_width();
      const std::string_view key = cells()[column_];
      if (has_header_ && key == first_row_[column_] && is_header_again()) continue;
      if (key.empty() && skips_empty_) continue;
      if (key.empty())
        note(topic::empty_cell, "line ", lines_.number(),
             " has an empty cell, and those count as one key; --skip-empty leaves them out");
      batch.text += key;
      batch.offsets.push_back(static_cast<std::uint32_t>(batch.text.size()));
    }
    if (!table_.doubt().empty()) note(topic::quotes, table_.doubt());
    batch.has_strings = true;
    batch.strings = {0, batch.text.data(), batch.offsets, 0};
    return batch.size() != 0;
  }

private:
  enum class topic { header, empty_cell, empty_row, short_row, second_header, quotes };

  /// Each topic gets one note.
  template <class... Pieces>
  void note(topic about, const Pieces&... pieces) {
    const unsigned bit = 1U << static_cast<unsigned>(about);
    if ((std::exchange(noted_, noted_ | bit) & bit) == 0)
      notes_.push_back(sentence(lines_.name(), ": ", pieces...));
  }

  fields& cells() { return table_.cells(); }

  bool next_row() {
    while (const auto line = lines_.next()) {
      table_.split(*line);
      const auto is_filled = [](std::string_view cell) { return !trimmed(cell).empty(); };
      if (std::ranges::any_of(cells(), is_filled) || line->find('"') != std::string_view::npos)
        return true;
      if (!first_row_.empty() && !skips_empty_ && (cells().size() > 1 || first_row_.size() == 1))
        note(topic::empty_row, "line ", lines_.number(),
             " has only empty cells, and such rows are skipped");
    }
    return false;
  }

  void check_width() {
    const std::size_t width = first_row_.size();
    while (cells().size() > width && cells().back().empty()) cells().pop_back();
    // Too many cells usually mean an unquoted delimiter, which shifts the columns.
    if (cells().size() <= column_ || cells().size() > width) {
      lines_.fail("this row has ", cells().size(), cells().size() == 1 ? " cell" : " cells",
                  ", and the first has ", width,
                  "; if the file is whole, --delimiter or --quotes may set it right");
    }
    if (cells().size() < width)
      note(topic::short_row, "line ", lines_.number(), " has ", cells().size(), " cells of ", width,
           ", and the missing ones are taken to be the last");
  }

  bool is_header_again() {
    if (!std::ranges::equal(cells(), first_row_)) return false;
    const bool is_certain = first_row_.size() > 1;
    note(topic::second_header, "line ", lines_.number(), " repeats the header, and such lines are ",
         is_certain ? "skipped" : "counted as a key");
    return is_certain;
  }

  bool first_value_recurs() const {
    const auto later = std::span(form_.rows).subspan(std::min(form_.titles + 1, form_.rows.size()));
    return std::ranges::any_of(later,
                               [&](const sample_row& row) {
                                 return row.cells.size() > column_ &&
                                        row.cells[column_] == trimmed(first_row_[column_]) &&
                                        row.cells != form_.rows[form_.titles].cells;
                               }) ||
           (first_row_.size() == 1 &&
            std::ranges::count(later, first_row_, &sample_row::cells) != 0);
  }

  /// An exact match, or else one in any case.
  std::optional<std::size_t> find_column(std::string_view name) const {
    for (const bool exactly : {true, false}) {
      const auto matches = [&](std::string_view cell) {
        return !name.empty() &&
               (exactly ? trimmed(cell) == name : lowercase(trimmed(cell)) == lowercase(name));
      };
      const auto count = std::ranges::count_if(first_row_, matches);
      if (count > 1 && !is_digits(name))
        lines_.fail("several columns are named ", in_quotes(name), "; choose one by its number");
      if (count == 1 && (!is_digits(name) || parse_unsigned(name).value_or(0) > first_row_.size()))
        return std::ranges::find_if(first_row_, matches) - first_row_.begin();
    }
    return std::nullopt;
  }

  std::size_t numbered_column(std::string_view name) const {
    const std::size_t width = first_row_.size();
    const std::uint64_t number = name.empty() && width == 1 ? 1 : parse_unsigned(name).value_or(0);
    if (number >= 1 && number <= width) return number - 1;
    std::string present;
    for (std::size_t i = 0; i < std::min<std::size_t>(width, 100); ++i)
      present += sentence(i == 0 ? "" : ", ", i + 1, " ", in_quotes(trimmed(first_row_[i])));
    lines_.fail(
        name.empty() ? "choose a column with --column" : "there is no column " + in_quotes(name),
        "; the columns are ", present,
        width == 1 ? ". If there are more, give their --delimiter" : "");
  }

  line_reader lines_;
  dialect form_;
  table_reader table_;
  std::vector<std::string>& notes_;
  std::vector<std::string> first_row_;
  std::size_t column_ = 0;
  unsigned noted_ = 0;
  bool skips_empty_;
  bool has_header_ = false;
  bool holds_row_ = false;  // the table has a row that is yet to be read
};

}  // namespace

std::unique_ptr<key_source> open_column(byte_source source, const key_file_options& options,
                                        std::vector<std::string>& notes) {
  return std::make_unique<column_keys>(std::move(source), options, notes);
}

}  // namespace kwise::io
