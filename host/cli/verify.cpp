#include "host/cli/family_options.hpp"
#include "host/cli/terminal.hpp"

namespace kwise::cli {
namespace {

class verify_claim final : public command {
public:
  void declare(CLI::App* app) override {
    family_.declare(*app);
    CLI::Option* matrix =
        app->add_option("--matrix", matrix_,
                        "A linear generator over GF(--order), a row for each position")
            ->type_name("FILE");
    CLI::Option* table =
        app->add_option("--table", table_, "A distribution, an outcome on each line")
            ->type_name("FILE")
            ->excludes(matrix, "--modulus");
    for (CLI::Option* file : {matrix, table})
      file->excludes("--family", "--dim", "--degree", "--k");
    app->add_flag("--transpose", transpose_, "Swap the file's rows and columns");
    add_table_options(*app, reading_.header, reading_.delimiter, reading_.quotes);
    add_number(*app, "--claim", options_.claim, "Exit with status 1 unless this k is proven", 1);
    add_number(*app, "--budget", options_.budget, "Steps to spend (default: 2^30, a few seconds)");
    app->footer("Example:\n  kwise verify --family bch --bits 10 --k 4 --claim 4");
  }

  int run(const common_options& common) override {
    const verdict found = matrix_.empty() && table_.empty() ? verify_family() : verify_file();
    const bool holds = options_.claim != 0 ? found.proves(options_.claim) : found.complete;
    report result;
    result.data = {{"independence", found.independence},
                   {"witness", found.witness},
                   {"method", found.method},
                   {"complete", found.complete},
                   {"notes", notes_}};
    for (const std::string& note : notes_) common.note(note);
    result.show(
        "independence",
        found.is_too_large
            ? "nothing is proven, and no budget helps: positions times seed digits must be at "
              "most 2^26, so verify a smaller instance if there is one"
        : !found.complete       ? "proven before the budget ran out; a larger "
                                  "--budget or a smaller instance may prove more"
        : found.witness.empty() ? "all positions are jointly uniform"
                                : "exactly");
    if (!found.witness.empty())
      result.row("witness", fmt::format("positions {} are not jointly uniform",
                                        fmt::join(found.witness, ", ")));
    result.show("method");
    if (options_.claim != 0) {
      result.data.update({{"claim", options_.claim}, {"holds", holds}});
      result.show("claim", holds ? "holds" : found.complete ? "is false" : "is not proven");
      if (!table_.empty())
        result.data["distance"] = found.distance ? json(*found.distance) : json();
      result.show("distance", "the largest from uniform on that many positions");
    }
    result.print(common);
    return holds ? done : answer_is_no;
  }

private:
  verdict verify_family() const {
    if (family_.name.empty() && !family_.given.bits && !family_.given.order)
      refuse("give what to verify: a --family with its parameters, a --matrix or a --table");
    return verify(family_.make(), options_);
  }

  verdict verify_file() {
    const parameters& given = family_.given;
    if (given.bits && given.order) refuse("give either --bits or --order, not both");
    const std::optional<uint128> order =
        given.bits ? uint128{1} << within("bits", *given.bits, 1, 64) : given.order;
    const field over = field::of_order(matrix_.empty() ? 2 : order.value_or(2), given.modulus);
    const std::string& path = matrix_.empty() ? table_ : matrix_;
    word_matrix entries = word_matrix::read(path, reading_);
    notes_ = entries.notes;
    if (transpose_) entries = entries.transposed();
    if (!matrix_.empty() && !transpose_ && entries.rows < entries.columns) {
      notes_.push_back(
          fmt::format("each of the {} rows is a position; for a code's generator matrix, whose "
                      "columns are, give --transpose",
                      entries.rows));
    }
    try {
      if (!matrix_.empty()) return verify_matrix(entries, over, options_);
      const std::uint64_t largest =
          entries.entries.empty() ? 1
                                  : std::max<std::uint64_t>(std::ranges::max(entries.entries), 1);
      if (!order && largest > 1)
        notes_.push_back(
            fmt::format("the alphabet is taken to be 0 to {}; --order sets it", largest));
      return verify_table(entries, order.value_or(uint128{largest} + 1), options_);
    } catch (const input_error& failure) {
      refuse(io::escaped(path), ": ", failure.what());
    }
  }

  family_options family_;
  std::string matrix_;
  std::string table_;
  bool transpose_ = false;
  verify_options options_;
  table_options reading_;
  std::vector<std::string> notes_;
};

}  // namespace

std::unique_ptr<command> verify_command() { return std::make_unique<verify_claim>(); }

}  // namespace kwise::cli
