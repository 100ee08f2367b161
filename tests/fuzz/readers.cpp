#include "tests/fuzz/readers.hpp"

#include <cstring>
#include <kwise/kwise.hpp>

#include "host/io/bytes/sealed.hpp"
#include "host/io/formats/keys.hpp"
#include "host/shards/shard_file.hpp"
#include "host/sketch/access.hpp"
#include "host/sweep/engine.hpp"

namespace kwise::test {
namespace {

void require(bool condition, const char* what) {
  if (!condition) throw std::logic_error(what);
}

/// No fuzzer guesses a checksum, so most inputs are taken as the payload.
std::string sealed(std::string_view magic, std::string_view bytes, std::uint64_t version = 1) {
  if (bytes.size() % 8 != 0) return std::string(bytes);
  std::vector<std::uint64_t> payload(bytes.size() / 8);
  bytes.copy(reinterpret_cast<char*>(payload.data()), bytes.size());
  return io::seal({magic, "", version}, payload);
}

void fuzz_graph(const std::string& format, std::string_view bytes) {
  const graph read = graph::parse(bytes, {.format = format});
  for (std::size_t edge = 0; edge < read.edges(); ++edge) {
    const auto [low, high] = read.ends(edge);
    require(low < high && !read.label(high).empty(), "an edge has bad ends");
    require(edge == 0 || read.ends(edge - 1) < read.ends(edge), "the edges are out of order");
  }
}

void fuzz_keys(const key_file_options& options, std::string_view bytes) {
  std::vector<std::string> notes;
  const auto source = io::open_keys(io::byte_source("keys", bytes), options, notes);
  for (io::key_batch batch; source->read(batch);) {
    source->decode(batch);
    if (batch.has_strings && batch.size() != 0)
      detail::longest_string(batch.strings, 4 * bytes.size() + (1U << 30));
  }
}

void fuzz_sketch(const std::string& bytes) {
  const sketch read = sketch::from_bytes(bytes);
  require(read.to_bytes() == bytes, "a sketch changed on its way through");
  for (const estimate& found : {read.count(), unite(read, read).count()})
    require(found.lower <= found.value && found.value <= found.upper,
            "an estimate is outside its interval");
}

void fuzz_qubo(std::string_view bytes) {
  constexpr const char* formats[] = {"", "biqmac", "coo", "matrix"};
  const auto read = qubo::problem::parse(bytes, {.format = formats[bytes.size() % 4]});
  require(qubo::cut_form(read).graph().vertices() == read.variables() + 1, "a variable is lost");
}

void fuzz_checkpoint(const std::string& bytes) {
  detail::sweep_state state{0, {}, {0, 1000}, 2, {.counts = std::vector<std::uint64_t>(2)}};
  detail::restore_checkpoint(bytes, "checkpoint", state);
  require(state.found.done <= 1000 && state.found.counts.size() == 2,
          "a checkpoint does not fit its sweep");
}

void fuzz_record(const std::string& bytes) {
  try_result<long double> part[1];
  part[0].record = bytes;
  require(shard_text(merge(part)).ends_with("}\n"), "a record gives no shard file");
}

/// No fuzzer guesses this checksum either, so an input that has the key gets the right one.
void fuzz_shard(std::string_view bytes) {
  auto data = nlohmann::ordered_json::parse(bytes, nullptr, false);
  std::string text(bytes);
  if (data.contains("shard") && data["shard"].contains("checksum")) {
    data["shard"]["checksum"] = shards::shard_checksum(data);
    text = data.dump();
  }
  const any_shard read = shards::read_shard(io::byte_source("shard", text));
  if (read.index() != 0) return fuzz_record(std::get<1>(read).record);
  const sweep_result& part = std::get<0>(read).first;
  require(merge(std::span(&part, 1)).best.size() <= part.top, "a merge lists too many seeds");
}

void feed(std::string_view reader, std::string_view bytes) {
  if (reader == "graph") return fuzz_graph("", bytes);
  if (reader == "csv") return fuzz_graph(bytes.size() % 2 == 0 ? "csv" : "tsv", bytes);
  for (const char* format : {"gset", "edges", "mtx", "dimacs", "metis"}) {
    if (reader == format) return fuzz_graph(format, bytes);
  }
  if (reader == "dense") return fuzz_graph("matrix", bytes);
  if (reader == "packed") return fuzz_graph("", bytes);
  if (reader == "shard") return fuzz_shard(bytes);
  if (reader == "formula")
    return require(formula::parse(bytes).total_weight() >= 0, "a weight overflowed");
  if (reader == "matrix" && bytes.size() % 2 == 0)
    return require(integer_matrix::parse(bytes).rows() <= 1U << 28, "a matrix is past the limit");
  if (reader == "matrix") {
    const word_matrix read = word_matrix::parse(bytes);
    return require(read.entries.size() == read.rows * read.columns, "a matrix has the wrong size");
  }
  if (reader == "keys")
    return fuzz_keys({.column = bytes.size() % 3 == 0   ? ""
                                : bytes.size() % 3 == 1 ? "2"
                                                        : "user",
                      .skip_empty = bytes.size() % 2 == 0},
                     bytes);
  if (reader == "qubo") return fuzz_qubo(bytes);
  if (reader == "countsketch") {
    const std::string whole = sealed("KWISECNT", bytes);
    return require(count_sketch::from_bytes(whole).to_bytes() == whole,
                   "a CountSketch changed on its way through");
  }
  if (reader == "sketch") return fuzz_sketch(sealed("KWISESKT", bytes));
  if (reader == "record") return fuzz_record(sealed("KWISECKP", bytes, 2));
  require(reader == "checkpoint", "there is no such reader");
  // The shard's index must be 0, so a 1 in its place is free to ask for version 2.
  std::string payload(bytes);
  const bool is_new = payload.size() > 8 && std::exchange(payload[8], 0) == 1;
  fuzz_checkpoint(sealed("KWISECKP", payload, is_new ? 2 : 1));
}

}  // namespace

void fuzz_reader(std::string_view reader, std::string_view bytes) {
  try {
    feed(reader, bytes);
  } catch (const input_error& refusal) {
    const std::string_view message = refusal.what();
    require(
        std::ranges::none_of(message, [](char c) { return static_cast<unsigned char>(c) < 32; }),
        "a message has a control character");
  }
}

}  // namespace kwise::test
