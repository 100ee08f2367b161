// Edge lists (SNAP, KONECT, networkx) and tables: a row for each edge, with labels for its ends.
#include "host/io/formats/graph/conventions.hpp"
#include "host/io/formats/graph/labels.hpp"

namespace kwise::io {
namespace {

std::string_view format_with(char delimiter) {
  return delimiter == blanks ? "edges" : delimiter == '\t' ? "tsv" : "csv";
}

class edge_table final : public graph_parser {
public:
  edge_table(line_reader& lines, table_layout layout)
      : graph_parser(lines, format_with(layout.form.delimiter),
                     "an edge list, whose first row is an edge"),
        layout_(std::move(layout)),
        table_(lines, layout_.form),
        columns_(layout_.header.size()) {
    notes_ = layout_.notes;
  }

  void take(std::string_view line) override {
    if (lines_.number() <= layout_.skipped_lines || (is_comment(line) && !is_tagged_row(line)))
      return take_comment(line);
    if (layout_.may_have_unnamed_weight) {
      lines_.fail_file("the header only numbers the columns, as pandas and R do, so it does not ",
                       "say whether the last has the weights; give --weight ",
                       layout_.header.size(), " or --weight none");
    }
    const std::size_t brace = layout_.header.empty() && trimmed(line).ends_with('}')
                                  ? line.find('{')
                                  : std::string_view::npos;
    const bool has_dict = brace != std::string_view::npos && brace != 0 &&
                          (is_blank(line[brace - 1]) || line[brace - 1] == delimiter_);
    fields& cells = split(has_dict ? line.substr(0, brace - 1) : line);
    if (are_empty(cells)) return;
    check_width(cells, has_dict);
    if (std::ranges::equal(cells, layout_.header) && !std::ranges::all_of(cells, is_number)) {
      return note_line(" repeats the header, and such lines are skipped");
    }
    const std::uint32_t from = vertex_of(cells[layout_.from]);
    const std::uint32_t to = vertex_of(cells[layout_.to]);
    if (edges_.entries() == 0) first_line_ = lines_.number();
    if (has_dict) return add_with_dict(from, to, line.substr(brace));
    const std::string_view weight =
        layout_.weight && *layout_.weight < cells.size() ? cells[*layout_.weight] : "";
    expect_weight(!weight.empty());
    if (weight.empty()) return edges_.add(from, to);
    if (layout_.header.empty() && !layout_.is_weight_named && !is_number(weight) &&
        !is_spreadsheet_error(weight)) {
      lines_.fail(
          "the third field, ", in_quotes(weight),
          ", is not a weight; --ends and --weight choose the columns. ",
          delimiter_ == blanks ? spaces_hint : "Give the table a header such as source,target");
    }
    add(from, to, weight_in(weight, delimiter_ == ';'));
  }

  bool take_quickly(const integer_row& row) override {
    const bool same_delimiter =
        delimiter_ == blanks ? is_blank(row.delimiter) : delimiter_ == row.delimiter;
    if (!same_delimiter || columns_ != (row.weight ? 3U : 2U) || layout_.from != 0 ||
        layout_.to != 1)
      return false;
    const bool drops_weight = row.weight && !layout_.weight;
    if (declared_.numbered_vertices)
      return !drops_weight && add_numbered(row, *declared_.numbered_vertices);
    return add_quickly(row.from, row.to, drops_weight ? std::nullopt : row.weight);
  }

  graph finish() override {
    if (edges_.entries() == 0 && !declared_.edges && layout_.header.empty())
      lines_.fail_file("the file has no edges");
    if (tagged_label_ && tagged_comment_ != 0) {
      lines_.fail_file("line ", tagged_comment_,
                       " may be a comment, or an edge from a label that starts with '#'; put such "
                       "labels in double quotes");
    }
    if (!declared_.numbered_vertices && !declared_.edges) settle_first_row();
    if (const std::string spelling = labels_.join_spellings(edges_.ends); !spelling.empty())
      note(sentence("labels such as ", in_quotes(spelling),
                    " are read as integers, since those occur too"));
    note_doubts();
    const std::uint64_t entries = edges_.entries();
    auto [vertices, labels] =
        declared_.numbered_vertices
            ? label_table::numbering{*declared_.numbered_vertices, {1, {}, {}}}
            : labels_.renumber(edges_.ends);
    if (declared_.most_vertices && vertices > *declared_.most_vertices)
      check_count(lines_, *declared_.most_vertices, vertices, "vertices");
    graph result = build(vertices, std::move(labels));
    // Files that list both directions count either the rows or the edges.
    const std::uint64_t loops = result.report().self_loops;
    if (declared_.edges &&
        (entries != 2 * result.edges() + loops || *declared_.edges != result.edges() + loops))
      check_count(lines_, *declared_.edges, entries, "edges");
    return result;
  }

private:
  void note_doubts() {
    note(table_.doubt());
    note(doubt_unused_columns(layout_, columns_));
    note(doubt_weights(layout_, edges_));
    if (!unused_attribute_.empty())
      note(sentence("the attribute ", in_quotes(unused_attribute_), " is not used",
                    edges_.is_weighted() ? "" : ", so every edge weighs 1",
                    "; --weight chooses the one that is"));
    if (layout_.is_weight_named && layout_.attribute != "none" && !edges_.is_weighted() &&
        edges_.entries() != 0)
      note(sentence("no edge has a value for ", in_quotes(layout_.attribute),
                    ", so every edge weighs 1"));
  }

  /// Only the first line of which this is said gets a note.
  void note_line(std::string_view text) {
    if (std::ranges::none_of(notes_, [&](const std::string& told) { return told.ends_with(text); }))
      note(sentence("line ", lines_.number(), text));
  }

  void note(std::string text) {
    if (!text.empty()) notes_.push_back(std::move(text));
  }

  static constexpr std::string_view spaces_hint =
      "If labels hold spaces, put them in double quotes, or separate the fields with tabs or "
      "commas";

  fields& split(std::string_view line) {
    if (delimiter_ == '\t' && line.find_first_of("\t\"") == std::string_view::npos) {
      split_words(lines_, line, words_);
      return words_;
    }
    fields& cells = delimiter_ == blanks ? table_.split_alone(line) : table_.split(line);
    const auto starts_comment = [](std::string_view cell) {
      return cell.starts_with('#') || cell.starts_with('%');
    };
    if (delimiter_ == blanks && layout_.header.empty() && cells.size() > 2) {
      // A spreadsheet's error in the place of the weight only starts like a comment.
      const auto after_edge = cells.begin() + (is_spreadsheet_error(cells[2]) ? 3 : 2);
      cells.erase(std::find_if(after_edge, cells.end(), starts_comment), cells.end());
    }
    return cells;
  }

  void check_width(fields& cells, bool has_dict) {
    while (cells.size() > std::max<std::size_t>(layout_.header.size(), 2) && cells.back().empty())
      cells.pop_back();
    if (columns_ == 0) columns_ = cells.size();
    // Spreadsheets and people leave out empty cells at the end.
    const bool is_short = cells.size() < columns_ && delimiter_ == blanks;
    if (cells.size() <= std::max(layout_.from, layout_.to))
      lines_.fail("an edge needs two vertices, and this row has ", cells.size(),
                  cells.size() == 1 ? " field" : " fields");
    if (has_dict && cells.size() > 2)
      lines_.fail("there are ", cells.size(), " fields before the attributes, not 2. ",
                  spaces_hint);
    if (is_short || (cells.size() > columns_ &&
                     (delimiter_ == blanks || !layout_.header.empty() || columns_ <= 3))) {
      lines_.fail("this row has ", cells.size(), " fields, and the first has ", columns_, ". ",
                  delimiter_ == blanks ? spaces_hint
                                       : "Put a label that holds the delimiter in double quotes");
    }
  }

  std::uint32_t vertex_of(std::string_view label) {
    if (declared_.numbered_vertices) return vertex_in(label, *declared_.numbered_vertices);
    if (label.empty()) lines_.fail("the label of a vertex is empty");
    if (!has_missing_end_ && marks_missing_value(label)) {
      has_missing_end_ = true;
      note(sentence(
          "line ", lines_.number(), ": ", in_quotes(label),
          " is read as the label of one vertex; if it marks a missing value, remove such rows"));
    }
    tagged_label_ = tagged_label_ || label[0] == '#';
    return labels_.code_of(label);
  }

  /// As in networkx, an edge without a weight among edges with one weighs 1.
  void add_with_dict(std::uint32_t from, std::uint32_t to, std::string_view dict) {
    std::optional<std::string_view> weight;
    for_each_attribute(dict, [&](std::string_view name, std::string_view value) {
      if (name == layout_.attribute ||
          (!weight && lowercase(name) == lowercase(layout_.attribute))) {
        weight = value;
      } else if (unused_attribute_.empty() && !ignores_weights) {
        unused_attribute_ = name;
      }
    });
    if (!weight && !edges_.is_weighted()) return edges_.add(from, to);
    edges_.make_weighted();
    add(from, to, weight_in(weight.value_or("1")));
  }

  /// Whether a line that starts like a comment is a row whose first label starts with '#' or '%'.
  bool is_tagged_row(std::string_view line) {
    line = trimmed(line);
    record_splitter splitter(delimiter_, true, layout_.form.quotes);
    if (line.size() < 2 || is_blank(line[1]) || !splitter.split(line)) return false;
    const std::size_t width = splitter.cells().size();
    if (columns_ != 0 ? width != columns_ : width != 2 && width != 3) return false;
    if (!layout_.header.empty() && delimiter_ != blanks &&
        !is_digits(splitter.cells()[0].substr(1)))
      return true;
    if (tagged_comment_ == 0 && line[0] == '#') tagged_comment_ = lines_.number();
    return false;
  }

  void take_comment(std::string_view line) {
    if (std::string_view rest = line; is_comment(line) && is_spreadsheet_error(take_word(rest)))
      note_line(" starts with a spreadsheet's error and a word, and is skipped as a comment");
    if (edges_.entries() == 0) {
      declared_.take(line, lines_);
      if (declared_.is_unweighted && !layout_.is_weight_named) layout_.weight.reset();
    } else if (trimmed(line) == "#") {
      note_line(
          " is read as a comment; if the lines above it list vertices, as in TGF, remove them");
    }
  }

  void settle_first_row() {
    if (layout_.may_have_header && labels_.words() == 2 && !edges_.is_weighted() &&
        is_first_edge_apart(edges_.ends)) {
      edges_.ends.erase(edges_.ends.begin(), edges_.ends.begin() + 2);
      note(sentence("line ", first_line_,
                    " is read as a header; if it is an edge, give --header no"));
    } else if (layout_.may_have_header || (layout_.is_first_row_doubtful && columns_ <= 3)) {
      note(doubt_first_row(edges_.ends, first_line_, labels_.words() != 0 || delimiter_ != blanks));
    }
  }

  table_layout layout_;
  char delimiter_ = layout_.form.delimiter;
  table_reader table_;
  label_table labels_;
  declared_counts declared_;
  std::size_t columns_;               // of the header, or of the first row
  std::uint64_t first_line_ = 0;      // with an edge
  std::string unused_attribute_;      // the first in a networkx dict
  std::uint64_t tagged_comment_ = 0;  // the first line that could also be a row
  bool tagged_label_ = false;         // some label starts with '#'
  bool has_missing_end_ = false;
};

}  // namespace

std::unique_ptr<graph_parser> edge_table_parser(line_reader& lines, table_layout layout) {
  return std::make_unique<edge_table>(lines, std::move(layout));
}

}  // namespace kwise::io
