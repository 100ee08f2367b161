#include "host/cli/family_options.hpp"
#include "host/cli/value_writer.hpp"

namespace kwise::cli {
namespace {

/// An empty table still refuses seeds or positions past the end, before anything is written.
void check_table(const family& of, range seeds, range positions) {
  table(cpu{1}, of, seeds, positions, value_view(nullptr, 0, 64));
}

class generate final : public command {
public:
  void declare(CLI::App* app) override {
    family_.declare(*app);
    seed_.declare(*app);
    add_number(*app, "--start", start_, "The first position (default: 0)");
    add_number(*app, "-n,--count", count_, "How many positions (default: 10, or up to the end)");
    CLI::Option* seeds =
        add_number(*app, "--seeds", rows_, "A table with a row for each of this many seeds", 1);
    add_number(*app, "--first-seed", first_seed_,
               "The number of the table's first seed (default: 0)")
        ->needs(seeds)
        ->excludes("--seed", "--seed-words");
    values_.declare(*app);
    app->footer("Example:\n  kwise generate --family poly --bits 64 --k 4 --seed 1 --count 5");
  }

  int run(const common_options& common) override {
    const family of = family_.make();
    check_table(of, {}, {start_, 1});
    const range positions{
        start_, count_.value_or(std::min<std::uint64_t>(9, of.last_position() - start_) + 1)};
    check_table(of, {}, positions);
    check_output(common, values_.output, {});
    choose_seeds(common, of);
    const executor where = common.where_to_stream();
    json about{{"family", of.name()},
               {"independence", of.independence()},
               {"backend", name(where)},
               {"start", start_},
               {"count", positions.count}};
    if (common.json && !rows_) about["seed_words"] = seed_of(of, 0);
    for (std::uint64_t row = 0; common.json && row < rows_.value_or(0); ++row)
      about["seed_words"].push_back(seed_of(of, row));
    value_writer writer(common, values_, of,
                        rows_ ? std::vector{*rows_, positions.count} : std::vector{positions.count},
                        about);
    if (positions.count != 0) write_rows(common, where, of, positions, writer);
    writer.finish();
    return done;
  }

private:
  void choose_seeds(const common_options& common, const family& of) {
    if (!rows_) {
      const std::vector<std::uint64_t> words = seed_.make(of).seed();
      seed_.note_replay(common, words);
      seed_.words = words;
    } else if (seed_.is_random) {
      within("with --seed random, the words of all seeds", uint128{*rows_} * of.seed_size(), 1,
             1U << 26);
      std::vector<std::uint64_t> words;
      for (std::uint64_t row = 0; row < *rows_; ++row)
        std::ranges::copy(seed_.make(of).seed(), std::back_inserter(words));
      seed_.note_replay(common, words);
      seed_.words = words;
    } else if (seed_.words) {
      if (seed_.words->size() != uint128{*rows_} * of.seed_size())
        refuse(*rows_, " seeds of this family are ", uint128{*rows_} * of.seed_size(),
               " words, not ", seed_.words->size());
      for (std::uint64_t row = 0; row < *rows_; ++row) generator::from_words(seed_of(of, row), of);
    } else if (!seed_.number) {
      check_table(of, {first_seed_, *rows_}, {});
      if (are_constant(of, {first_seed_, *rows_}))
        common.note(
            "every one of these seeds is a constant polynomial, or a grid of equal rows; add "
            "--seed 0 for sampled seeds");
    }
  }

  std::vector<std::uint64_t> seed_of(const family& of, std::uint64_t row) const {
    if (seed_.words)
      return {seed_.words->data() + row * of.seed_size(),
              seed_.words->data() + (row + 1) * of.seed_size()};
    return seed_.number ? generator::from_number(*seed_.number + row, of).seed()
                        : of.seed_numbered(first_seed_ + row);
  }

  /// A batch is several whole rows, or a part of one.
  void write_rows(const common_options& common, const executor& where, const family& of,
                  range positions, value_writer& writer) const {
    constexpr std::uint64_t batch_bytes = 1U << 23;
    const std::uint64_t rows = rows_.value_or(1);
    const std::uint64_t length = std::min(positions.count, 8 * batch_bytes / writer.bits());
    const std::uint64_t row_bytes = (length * writer.bits() + 7) / 8;
    const std::uint64_t batch_rows =
        std::clamp<std::uint64_t>(batch_bytes / (row_bytes + 8 * of.seed_size()), 1, rows);
    const buffer<char> room(where, batch_rows * row_bytes);
    progress_line line(common, "values");
    for (std::uint64_t row = 0, height = 0; row < rows; row += height) {
      // The numbers of sampled seeds go on from 0 after the last.
      const std::uint64_t number = seed_.number.value_or(first_seed_) + row;
      height = 1 + std::min({batch_rows - 1, rows - row - 1, ~number});
      for (std::uint64_t made = 0; made != positions.count;) {
        const std::uint64_t count = std::min(length, positions.count - made);
        const range columns{positions.first + made, count};
        const value_view values(room.data(), 8 * room.size() / writer.bits(), writer.bits());
        if (seed_.words) {
          table(where, of,
                std::span(*seed_.words).subspan(row * of.seed_size(), height * of.seed_size()),
                columns, values);
        } else {
          seed_.number ? table(where, of, sampled{number, height}, columns, values)
                       : table(where, of, range{number, height}, columns, values);
        }
        synchronize(where);
        for (std::uint64_t i = 0; i < height; ++i)
          writer.write({room.data() + i * row_bytes, count, writer.bits()});
        made += count;
        if (!values_.output.empty())
          line.show({row * positions.count + made, rows * positions.count});
      }
    }
  }

  family_options family_;
  seed_options seed_;
  value_options values_;
  std::uint64_t start_ = 0;
  std::optional<std::uint64_t> count_;
  std::optional<std::uint64_t> rows_;
  std::uint64_t first_seed_ = 0;
};

}  // namespace

std::unique_ptr<command> generate_command() { return std::make_unique<generate>(); }

}  // namespace kwise::cli
