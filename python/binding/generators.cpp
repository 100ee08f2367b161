#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

using words = std::vector<std::uint64_t>;

/// Returns the number of values in a stretch. A value costs about one multiplication for each seed
/// word. The result is a multiple of 8, so that a stretch of packed bits fills whole bytes.
std::uint64_t stretch_of(const family& of) {
  constexpr std::uint64_t multiplications = 1U << 28;  // These take about a second.
  constexpr std::uint64_t fewest_values = 1024;        // These repay the setup of a call.
  return std::max(multiplications / of.seed_size() / 8 * 8, fewest_values);
}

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
  const std::uint64_t stretch = stretch_of(h.family());
  if (count > stretch) check_positions(h.family(), first, count);
  in_stretches(count, stretch, [&](std::uint64_t done, std::uint64_t length) {
    if (out.kind == 'f') return fill(where, h, first + done, out.part(done, length).reals());
    fill(where, h, first + done, values_in(out, done, length, is_packed));
  });
}

void hash_array(const generator& h, const executor& where, const array& keys, const array& out) {
  const bool is_in_place = keys.data == out.data && keys.bits == out.bits;
  const std::uint64_t stretch =
      overlap(keys, out) && !is_in_place ? keys.size : stretch_of(h.family());
  in_stretches(keys.size, stretch, [&](std::uint64_t done, std::uint64_t length) {
    hash(where, h, keys.part(done, length).keys(), out.part(done, length).values());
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

void fill_table(const family& of, const place& where, const std::optional<array>& seeds,
                bool is_sampled, std::uint64_t first_seed, std::uint64_t rows, std::uint64_t first,
                std::uint64_t columns, const array& out, bool is_packed) {
  if (rows == 0) return;
  if (is_sampled)
    check_ranges(of, sampled{first_seed, rows}, {0, 0});
  else if (!seeds)
    check_ranges(of, range{first_seed, rows}, {0, 0});
  const std::uint64_t pitch = out.size / rows;
  const std::uint64_t stretch =
      seeds && overlap(*seeds, out) ? rows : (stretch_of(of) - 1) / (columns + 1) + 1;
  in_stretches(rows, stretch, [&](std::uint64_t done, std::uint64_t count) {
    const array part = out.part(done * pitch, count * pitch);
    const value_view values = is_packed ? packed(part.values()) : part.values();
    if (is_sampled)
      return table(executor_at(where), of, sampled{first_seed + done, count}, {first, columns},
                   values);
    if (!seeds)
      return table(executor_at(where), of, range{first_seed + done, count}, {first, columns},
                   values);
    table(executor_at(where), of,
          seeds->part(done * of.seed_size(), count * of.seed_size()).as<const std::uint64_t>(),
          {first, columns}, values);
  });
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
      .def(
          "hash_strings",
          [](const generator& h, const place& where, const array& bytes, const array& offsets,
             const array& out, std::uint64_t point) {
            hash(executor_at(where), h, strings_in(bytes, offsets), out.values(), point);
          },
          nb::call_guard<released>());
  core.def("string_point", string_point);
}

}  // namespace kwise::python
