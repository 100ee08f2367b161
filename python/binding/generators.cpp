#include <cstring>

#include "python/binding/stretches.hpp"

namespace kwise::python {
namespace {

using words = std::vector<std::uint64_t>;

/// A stretch of packed bits must start at a whole byte.
std::uint64_t alignment_for(bool is_packed) { return is_packed ? 8 : 1; }

/// Has the library refuse seeds or positions that run past the end, by asking for an empty table.
/// A call in several stretches needs this, since the library sees only one of them at a time.
void check_ranges(const family& of, auto seeds, range positions) {
  table(cpu{1}, of, seeds, positions, value_view(nullptr, 0, 64));
}

void check_positions(const family& of, std::uint64_t first, std::uint64_t count) {
  check_ranges(of, range{0, 0}, {first, count});
}

/// The library can only refuse an overlap that it sees, so such arrays go to it in one stretch.
bool overlap(const array& a, const array& b) {
  const auto start = [](const array& of) { return reinterpret_cast<std::uintptr_t>(of.data); };
  return std::max(start(a), start(b)) <
         std::min(start(a.part(a.size, 0)), start(b.part(b.size, 0)));
}

value_view values_in(const array& out, std::uint64_t first, std::uint64_t count, bool is_packed) {
  return is_packed ? value_view(out.part(first / 8, 0).data, count, 1)
                   : out.part(first, count).values();
}

void fill_array(const generator& h, const executor& where, std::uint64_t first, std::uint64_t count,
                const array& out, bool is_packed) {
  stretches parts(h.family(), where, count);
  if (count > parts.length()) check_positions(h.family(), first, count);
  parts.run(count, 1, alignment_for(is_packed), [&](std::uint64_t done, std::uint64_t length) {
    if (out.kind == 'f') return fill(where, h, first + done, out.part(done, length).reals());
    fill(where, h, first + done, values_in(out, done, length, is_packed));
  });
}

/// Returns whether any key in the host's memory is past the family's last position.
bool has_key_past_end(const family& of, const array& keys) {
  const std::uint64_t last = of.last_position();
  for (std::uint64_t i = 0; i < keys.size && ~last != 0; ++i) {
    std::uint64_t key = 0;
    std::memmove(&key, keys.part(i, 1).data, keys.bits / 8);
    const bool is_negative = keys.kind == 'i' && key >> (keys.bits - 1) != 0;
    if (is_negative || key > last) return true;
  }
  return false;
}

void hash_array(const generator& h, const executor& where, const array& keys, const array& out) {
  // With stretches this short, a pass over the keys costs little beside their hashes.
  constexpr std::uint64_t longest_checked_stretch = 1U << 20;
  stretches parts(h.family(), where, 1);
  const bool is_in_place = keys.data == out.data && keys.bits == out.bits;
  const bool checks_keys = keys.size > parts.length() &&
                           parts.length() <= longest_checked_stretch &&
                           !std::holds_alternative<cuda>(where);
  // The library refuses a whole call before any write, and names the index of a bad key in it.
  if ((overlap(keys, out) && !is_in_place) || (checks_keys && has_key_past_end(h.family(), keys)))
    parts.never_cut();
  parts.run(keys.size, 1, 1, [&](std::uint64_t done, std::uint64_t length) {
    hash(where, h, keys.part(done, length).keys(), out.part(done, length).values());
  });
}

void hash_strings(const generator& h, const place& at, const array& bytes, const array& offsets,
                  const array& out, std::uint64_t point) {
  const executor where = executor_at(at);
  stretches parts(h.family(), where, 1);
  // On a GPU the library itself waits for each batch of strings, and polls between them.
  if (std::holds_alternative<cuda>(where) || overlap(bytes, out) || overlap(offsets, out))
    parts.never_cut();
  parts.run(out.size, 1, 1, [&](std::uint64_t done, std::uint64_t length) {
    hash(where, h, strings_in(bytes, offsets.part(done, length + 1)),
         out.part(done, length).values(), point);
  });
}

/// Views the object, and returns whether the library can use it without a conversion.
bool is_plain(nb::handle object, array& view) {
  return view_array(object.ptr(), view) && view.kind != 'b' &&
         (view.bits == 8 || reinterpret_cast<std::uintptr_t>(view.data) % (view.bits / 8) == 0);
}

/// An int64 holds any value. The library knows no signed values, so the package must decide whether
/// a narrower signed type does.
bool is_narrow_signed(const array& out) { return out.kind == 'i' && out.bits != 64; }

// `try_fill` and `try_hash` spare a call on plain host arrays all preparation in Python, which
// would cost more than a small call itself. They return false, having done nothing, for other
// arguments.

bool try_fill(const generator& h, nb::handle first, nb::handle out, nb::handle threads) {
  array view;
  std::uint64_t start = 0;
  cpu where;
  if (!is_plain(out, view) || !view.is_writable || is_narrow_signed(view) ||
      !nb::try_cast(first, start, false) || !nb::try_cast(threads, where.threads, false))
    return false;
  fill_array(h, where, start, view.size, view, false);
  return true;
}

bool try_hash(const generator& h, nb::handle keys, nb::handle out, nb::handle threads) {
  array from;
  array to;
  cpu where;
  if (!is_plain(keys, from) || from.kind == 'f' || !is_plain(out, to) || !to.is_writable ||
      to.kind == 'f' || is_narrow_signed(to) || from.size != to.size ||
      !nb::try_cast(threads, where.threads, false))
    return false;
  hash_array(h, where, from, to);
  return true;
}

void fill_table(const family& of, const place& at, const std::optional<array>& seeds,
                bool is_sampled, std::uint64_t first_seed, std::uint64_t rows, std::uint64_t first,
                std::uint64_t columns, const array& out, bool is_packed) {
  if (rows == 0) return;
  if (is_sampled)
    check_ranges(of, sampled{first_seed, rows}, {0, 0});
  else if (!seeds)
    check_ranges(of, range{first_seed, rows}, {0, 0});
  check_positions(of, first, columns);
  const executor where = executor_at(at);
  const bool is_on_gpu = std::holds_alternative<cuda>(where);
  const std::uint64_t pitch = out.size / rows;
  const auto make = [&](std::uint64_t row, std::uint64_t count, range positions, const array& to) {
    const value_view values = is_packed ? packed(to.values()) : to.values();
    if (is_sampled) return table(where, of, sampled{first_seed + row, count}, positions, values);
    if (!seeds) return table(where, of, range{first_seed + row, count}, positions, values);
    const array given = seeds->part(row * of.seed_size(), count * of.seed_size());
    table(where, of, given.as<const std::uint64_t>(), positions, values);
  };
  stretches parts(of, where, columns);
  if (seeds && overlap(*seeds, out)) parts.never_cut();
  const std::uint64_t row_values = columns + 1;  // A row's seed costs about as much as a value.
  // A seed word out of range must be refused before the first stretch is written.
  if (seeds && rows * row_values > parts.length() && !is_on_gpu)
    check_ranges(of, seeds->as<const std::uint64_t>(), {0, 0});
  // The rows go from last to first, as the stretches within a row do.
  for (std::uint64_t row = rows; row != 0;) {
    const std::uint64_t count = std::clamp<std::uint64_t>(parts.length() / row_values, 1, row);
    row -= count;
    // Cutting a row would add launches to a GPU's queue, and Ctrl-C cannot take those back.
    if (columns <= parts.length() || is_on_gpu) {
      parts.run_one(count * row_values, [&] {
        make(row, count, {first, columns}, out.part(row * pitch, count * pitch));
      });
      continue;
    }
    const std::uint64_t per_element = alignment_for(is_packed);
    parts.run(columns, 1, per_element, [&](std::uint64_t done, std::uint64_t length) {
      const std::uint64_t elements = (length + per_element - 1) / per_element;
      make(row, 1, {first + done, length}, out.part(row * pitch + done / per_element, elements));
    });
  }
}

family family_from(std::string_view name, const nb::dict& given) {
  const auto wide = [&](const char* key) {
    return given.contains(key) ? std::optional(wide_in(given[key])) : std::nullopt;
  };
  const auto word = [&](const char* key) {
    return given.contains(key) ? std::optional(nb::cast<std::uint64_t>(given[key])) : std::nullopt;
  };
  return {name,
          {word("bits"), wide("order"), word("dim"), word("degree"), word("k"), wide("modulus")}};
}

}  // namespace

void bind_generators(nb::module_& core) {
  nb::class_<family>(core, "Family")
      .def(nb::new_(&family_from))
      .def_static("names", &family::names)
      .def_prop_ro("independence", &family::independence)
      .def_prop_ro("seed_size", &family::seed_size)
      .def_prop_ro("max_value", &family::max_value)
      .def_prop_ro("last_position", &family::last_position)
      .def_prop_ro("takes_any_words",
                   [](const family& of) {
                     for (std::size_t j = 0; j < of.seed_size(); ++j)
                       if (~of.max_word(j) != 0) return false;
                     return true;
                   })
      .def("seed_numbered", &family::seed_numbered)
      .def("are_constant",
           [](const family& of, std::uint64_t last) {
             return are_constant(of, {last, 1});
           })
      .def("check_positions", check_positions)
      .def("table", fill_table, "place"_a, "seeds"_a.none(), "is_sampled"_a, "first_seed"_a,
           "rows"_a, "first"_a, "columns"_a, "out"_a, "packed"_a);
  nb::class_<generator>(core, "Generator")
      .def_static("from_words", &generator::from_words)
      .def_static("from_number", &generator::from_number)
      .def_static("from_entropy", &generator::from_entropy)
      .def_prop_ro("seed", [](const generator& h) -> words { return h.seed(); })
      .def_prop_ro(
          "signed_seed",
          [](const generator& h) {
            return nb::tuple(nb::cast(std::vector<std::int64_t>(h.seed().begin(), h.seed().end())));
          })
      .def(
          "at", [](const generator& h, std::uint64_t position) { return h(position); },
          nb::arg().noconvert())
      .def("try_fill", try_fill, nb::arg().none(), nb::arg(), nb::arg().none())
      .def("try_hash", try_hash, nb::arg(), nb::arg(), nb::arg().none())
      .def("fill",
           [](const generator& h, const place& where, std::uint64_t first, std::uint64_t count,
              const array& out,
              bool is_packed) { fill_array(h, executor_at(where), first, count, out, is_packed); })
      .def("hash", [](const generator& h, const place& where, const array& keys,
                      const array& out) { hash_array(h, executor_at(where), keys, out); })
      .def(
          "hash_checked",
          [](const generator& h, const place& where, const array& keys, const array& out,
             const array& rejected) {
            hash(executor_at(where), h, keys.keys(), out.values(),
                 rejected.as<std::uint64_t>().data());
          },
          nb::call_guard<released>())
      .def("hash_strings", hash_strings);
  core.def("string_point", string_point);
}

}  // namespace kwise::python
