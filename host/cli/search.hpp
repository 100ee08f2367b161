#pragma once

#include "host/cli/terminal.hpp"
#include "host/mpi/job.hpp"
#include "host/shards/shard_file.hpp"

// What maxcut, qubo, maxsat and merge share.
namespace kwise::cli {

using shards::add_shard;
using shards::read_shard;
using shards::stored_shard;

/// The sweep's options, and this process's place among the ranks.
class search_options {
public:
  void declare(CLI::App& app, std::string_view default_k);

  /// Joins the MPI job if there is one, and returns where this process runs.
  executor start(const common_options& common, const std::string& input);
  /// The first rank, or the only process.
  bool leads() const { return job_.ranks == nullptr || job_.ranks->rank() == 0; }
  bool is_sharded() const { return sharded_; }
  unsigned k(unsigned fallback) const { return options_.k != 0 ? options_.k : fallback; }
  /// Refuses the options that only a sweep has.
  void refuse_for(std::string_view method) const;
  /// Refuses those that report on other seeds than the best of all.
  void refuse_listings(std::string_view reason) const;

  /// The options for the library, with progress shown on this line.
  sweep_options with_progress(progress_line& line) const;
  /// Reports a sweep that a signal stopped, and returns the exit status.
  int stopped(const common_options& common) const;

private:
  sweep_options options_;
  bool sharded_ = false;
  mpi::job job_;
};

/// Adds the seed, the best few and the histogram. A value of the sweep stands for `unit` of weight.
void add_search(json& data, const sweep_result& search, long double unit, bool whole_weights);
/// Lays out the `data` of either problem for people.
void show_search(report& result);

}  // namespace kwise::cli
