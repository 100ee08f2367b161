// This file decodes Arrow columns into plain arrays without nulls, which the library can read.
#include "python/binding/arrow.hpp"

#include <nanobind/ndarray.h>

#include <numeric>

namespace kwise::python {
namespace arrow {
namespace {

/// Returns the name of the extension type, which is empty for a plain type. The metadata are a
/// 32-bit count of pairs, and then each key and value after its 32-bit length.
std::string extension_of(const schema& type) {
  if (type.metadata == nullptr) return {};
  const char* next = type.metadata + 4;
  const auto text = [&] {
    const std::string_view found(next + 4, load<std::uint32_t>(next, 0));
    next += 4 + found.size();
    return found;
  };
  for (auto pairs = load<std::int32_t>(type.metadata, 0); pairs > 0; --pairs) {
    const std::string_view key = text(), value = text();
    if (key == "ARROW:extension:name") return std::string(value);
  }
  return {};
}

/// Returns the size of one value in bytes, or 0 if the format has no fixed size.
std::int64_t width_of(std::string_view format) {
  const auto is_among = [&](std::string_view codes) {
    return format.size() == 1 && codes.find(format[0]) != std::string_view::npos;
  };
  if (is_among("cC")) return 1;
  if (is_among("sSe")) return 2;
  if (is_among("iIf") || format == "tdD" || format == "tts" || format == "ttm") return 4;
  if (is_among("lLg") || (format.starts_with("t") && !format.starts_with("ti"))) return 8;
  if (format == "_pli128" || format == "_plu128") return 16;  // These are Polars' wide integers.
  if (format.starts_with("w:")) return std::atoll(format.data() + 2);
  if (format.starts_with("d:"))
    return std::ranges::count(format, ',') == 1 ? 16
                                                : std::atoll(&format[format.rfind(',') + 1]) / 8;
  return 0;
}

/// Finds the array that holds the values of a column, and the index there of each row. The values
/// may be nested in a table of one column, a dictionary, or a run-end encoding.
class selection {
public:
  selection(const schema& outer_type, const column& outer)
      : type(&outer_type), data(&outer), count(outer.length) {
    for (;;) {
      if (extension.empty()) extension = extension_of(*type);
      const std::string_view format = type->format;
      if (format == "n") {
        replace([](std::int64_t) { return missing; });
        return;
      }
      enter();
      if (format == "+s") {
        if (type->child_count != 1)
          throw input_error("the table has " + std::to_string(type->child_count) +
                            " columns; give one of them");
        descend(type->children[0], data->children[0]);
      } else if (format == "+r") {
        follow_runs();
      } else if (type->dictionary != nullptr) {
        follow_dictionary();
      } else {
        return;
      }
    }
  }

  /// Visits the index in the buffers of each value that is not null.
  template <class Visit>
  void for_each(const Visit& visit) const {
    const std::int64_t end = rows.empty() ? first + count : first;
    for (std::int64_t index = first; index < end; ++index) visit(index);
    for (const std::int64_t row : rows) {
      if (row != missing) visit(first + row);
    }
  }

  static constexpr std::int64_t missing = -1;
  const schema* type;
  const column* data;
  std::int64_t count;
  std::string extension;
  std::int64_t first = 0;
  std::vector<std::int64_t> rows;  ///< counted from `first`; empty if the rows are consecutive

private:
  template <class Map>
  void replace(const Map& map) {
    if (rows.empty()) {
      rows.resize(static_cast<std::size_t>(count));
      std::iota(rows.begin(), rows.end(), 0);
    }
    for (std::int64_t& row : rows) {
      if (row != missing) row = map(row);
    }
  }

  void descend(const schema* inner_type, const column* inner) {
    type = inner_type;
    data = inner;
  }

  /// Applies the current array's offset, and marks its nulls. A null count of -1 means unknown.
  void enter() {
    first += data->offset;
    if (data->null_count == 0 || data->buffer_count == 0 || data->buffers[0] == nullptr) return;
    replace(
        [&](std::int64_t row) { return bit_at(data->buffers[0], first + row) ? row : missing; });
  }

  void follow_dictionary() {
    replace([&](std::int64_t row) {
      const std::int64_t entry = integer_at(type->format[0], data->buffers[1], first + row);
      if (entry < 0 || entry >= data->dictionary->length)
        throw input_error("the Arrow column has an index outside its dictionary");
      return entry;
    });
    first = 0;
    descend(type->dictionary, data->dictionary);
  }

  void follow_runs() {
    const column& runs = *data->children[0];
    std::vector<std::int64_t> ends;
    for (std::int64_t i = 0; i < runs.length; ++i)
      ends.push_back(integer_at(type->children[0]->format[0], runs.buffers[1], runs.offset + i));
    replace([&](std::int64_t row) {
      const std::int64_t run = std::ranges::upper_bound(ends, first + row) - ends.begin();
      if (run >= data->children[1]->length)
        throw input_error("the Arrow column is longer than its runs");
      return run;
    });
    first = 0;
    descend(type->children[1], data->children[1]);
  }
};

using bytes = nb::ndarray<nb::numpy, const std::uint8_t, nb::ndim<1>>;

nb::object lent(const char* start, std::int64_t size, nb::handle owner) {
  return nb::cast(bytes(size == 0 ? "" : start, {static_cast<std::size_t>(size)}, owner));
}

/// A new, uninitialized NumPy array of bytes, which is filled from its start.
struct numpy_buffer {
  explicit numpy_buffer(std::int64_t size)
      : object(nb::module_::import_("numpy").attr("empty")(size, "u1")),
        next(static_cast<char*>(nb::cast<array>(object).data)) {}

  /// This uses memmove, because optimizing for size turns memcpy into an instruction that is slow
  /// to start.
  void append(const void* start, std::int64_t size) {
    if (size != 0) std::memmove(next, start, static_cast<std::size_t>(size));
    next += size;
  }

  nb::object object;
  char* next;
};

/// Copies the strings that `text_at` finds, and returns their bytes and their 64-bit offsets.
template <class TextAt>
std::pair<nb::object, nb::object> gathered(const selection& chosen, std::int64_t present_count,
                                           const TextAt& text_at) {
  numpy_buffer offsets(8 * (present_count + 1));
  std::int64_t end = 0;
  offsets.append(&end, 8);
  chosen.for_each([&](std::int64_t index) {
    end += text_at(index).second;
    offsets.append(&end, 8);
  });
  numpy_buffer text(end);
  chosen.for_each([&](std::int64_t index) {
    const auto [start, size] = text_at(index);
    text.append(start, size);
  });
  return {text.object, offsets.object};
}

bool is_views(std::string_view format) { return format == "vu" || format == "vz"; }

/// Copies string views, in which Polars keeps its strings, and returns their bytes and their 64-bit
/// offsets. A view has 16 bytes. It holds a length, and then either a string of up to 12 bytes, or
/// a prefix, the number of a buffer and an offset into that buffer.
[[gnu::flatten]] std::pair<nb::object, nb::object> gathered_views(const selection& chosen,
                                                                  std::int64_t present_count) {
  constexpr std::int64_t inline_size = 12;
  const char* const* buffers = chosen.data->buffers;
  const char* const views = buffers[1];
  const numpy_buffer offsets(8 * (present_count + 1));
  auto* ends = reinterpret_cast<std::int64_t*>(offsets.next);
  std::int64_t end = *ends = 0;
  chosen.for_each(
      [&](std::int64_t index) { *++ends = end += load<std::int32_t>(views, 4 * index); });

  // A short string is copied with its padding. Long strings that are adjacent are copied at once.
  const numpy_buffer text(end + inline_size);
  char* next = text.next;
  const char *run = nullptr, *run_end = nullptr;
  const auto copy_run = [&] {
    if (run == run_end) return;
    std::memmove(next, run, static_cast<std::size_t>(run_end - run));
    next += run_end - run;
    run = run_end;
  };
  chosen.for_each([&](std::int64_t index) {
    const char* view = views + 16 * index;
    const std::int64_t size = load<std::int32_t>(view, 0);
    if (size <= inline_size) {
      copy_run();
      std::memcpy(next, view + 4, 8);
      std::memcpy(next + 8, view + 12, 4);
      next += size;
      return;
    }
    const char* start = buffers[2 + load<std::int32_t>(view, 2)] + load<std::int32_t>(view, 3);
    if (start != run_end) {
      copy_run();
      run = start;
    }
    run_end = start + size;
  });
  copy_run();
  return {text.object[nb::slice(end)], offsets.object};
}

/// The values of a column that are not null. Each array is a NumPy array of bytes.
struct decoded_column {
  std::string format;  ///< Arrow's format of the values, or of the offsets if there are any
  nb::object data;
  nb::object offsets;     ///< None unless the values are strings
  nb::object present;     ///< a 0 or a 1 for each row, or None if no row is null
  std::string extension;  ///< the name of the extension type, or empty
};

/// Decodes a column. Values that need no copy are lent, and keep `owner` alive.
decoded_column decoded(const schema& outer_type, const column& outer, nb::handle owner) {
  const selection chosen(outer_type, outer);
  const std::string_view format = chosen.type->format;
  const char* const* buffers = chosen.data->buffers;
  const std::int64_t present_count =
      chosen.count - std::ranges::count(chosen.rows, selection::missing);
  const bool is_in_place = chosen.rows.empty() && present_count != 0;
  nb::object present = nb::none();
  if (present_count != chosen.count) {
    numpy_buffer marks(chosen.count);
    for (const std::int64_t row : chosen.rows) *marks.next++ = row != selection::missing;
    present = marks.object;
  }
  const auto values = [&](std::string_view as, const nb::object& data,
                          const nb::object& offsets = nb::none()) {
    return decoded_column{std::string(as), data, offsets, present, chosen.extension};
  };
  const auto strings = [&](const auto& text_at) {
    const auto [text, offsets] = gathered(chosen, present_count, text_at);
    return values("l", text, offsets);
  };

  if (format == "n") return values("l", numpy_buffer(0).object);
  if (format == "b" || chosen.extension == "arrow.bool8") {
    numpy_buffer truths(present_count);
    chosen.for_each([&](std::int64_t index) {
      *truths.next++ = format == "b" ? bit_at(buffers[1], index) : buffers[1][index] != 0;
    });
    return values("b", truths.object);
  }
  if (format == "u" || format == "z" || format == "U" || format == "Z") {
    const char* code = format == "u" || format == "z" ? "i" : "l";
    const auto offset = [&](std::int64_t index) { return integer_at(*code, buffers[1], index); };
    if (!is_in_place)
      return strings([&](std::int64_t index) {
        return std::pair(buffers[2] + offset(index), offset(index + 1) - offset(index));
      });
    const std::int64_t width = width_of(code);
    return values(code, lent(buffers[2], offset(chosen.first + present_count), owner),
                  lent(buffers[1] + chosen.first * width, (present_count + 1) * width, owner));
  }
  if (is_views(format)) {
    const auto [text, offsets] = gathered_views(chosen, present_count);
    return values("l", text, offsets);
  }
  const std::int64_t width = width_of(format);
  if (format.starts_with("w:"))
    return strings(
        [&](std::int64_t index) { return std::pair(buffers[1] + index * width, width); });
  if (width == 0)
    throw input_error("the column has Arrow's type '" + std::string(format) +
                      "', which holds no numbers, strings or times; cast it");
  if (is_in_place)
    return values(format, lent(buffers[1] + chosen.first * width, present_count * width, owner));
  numpy_buffer picked(present_count * width);
  chosen.for_each([&](std::int64_t index) { picked.append(buffers[1] + index * width, width); });
  return values(format, picked.object);
}

class reader {
public:
  explicit reader(nb::object capsule)
      : capsule_(std::move(capsule)), source_(inside<stream>(capsule_, "arrow_array_stream")) {
    check(source_.get_schema(&source_, &type_));
  }

  /// Returns the next batch, or nothing at the end. String views must be copied, so `in_parts`
  /// splits a batch of them into parts.
  std::optional<decoded_column> next(bool in_parts) {
    if (done_ == batch_.length) {
      auto made = std::make_unique<owned<column>>();
      // The producer may wait for threads that need the interpreter.
      check(unlocked([&] { return source_.get_next(&source_, made.get()); }));
      if (made->release == nullptr) return std::nullopt;
      batch_owner_ = nb::capsule(
          made.get(), [](void* held) noexcept { delete static_cast<owned<column>*>(held); });
      batch_ = *made.release();
      done_ = 0;
    }
    column part = batch_;
    part.offset += done_;
    part.length -= done_;
    if (in_parts && is_views(type_.format)) part.length = std::min(part.length, part_rows);
    done_ += part.length;
    return decoded(type_, part, batch_owner_);
  }

private:
  /// The copy of this many short strings stays in the cache until the library has read it.
  static constexpr std::int64_t part_rows = 1 << 15;

  void check(int code) {
    if (code == 0) return;
    const char* cause = source_.get_last_error(&source_);
    throw input_error(std::string("the Arrow stream failed: ") +
                      (cause != nullptr ? cause : "no cause is given"));
  }

  nb::object capsule_;
  stream& source_;
  owned<schema> type_;
  column batch_{};
  nb::object batch_owner_;
  std::int64_t done_ = 0;
};

}  // namespace
}  // namespace arrow

void bind_arrow(nb::module_& core) {
  using arrow::decoded_column;
  nb::class_<decoded_column>(core, "ArrowColumn")
      .def_ro("format", &decoded_column::format)
      .def_ro("data", &decoded_column::data)
      .def_ro("offsets", &decoded_column::offsets)
      .def_ro("present", &decoded_column::present)
      .def_ro("extension", &decoded_column::extension);
  core.def("arrow_array", [](nb::handle type, nb::handle data) {
    return arrow::decoded(arrow::inside<arrow::schema>(type, "arrow_schema"),
                          arrow::inside<arrow::column>(data, "arrow_array"), data);
  });
  nb::class_<arrow::reader>(core, "ArrowStream")
      .def(nb::init<nb::object>())
      .def("next", &arrow::reader::next);
}

}  // namespace kwise::python
