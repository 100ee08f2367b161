#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <chrono>
#include <kwise/kwise.hpp>
#include <utility>

// These files make the private module `kwise._core`. The Python package turns a user's objects into
// plain numbers and dense arrays, this module passes them on, and the library checks their values.
namespace kwise::python {

namespace nb = nanobind;
using nb::literals::operator""_a;

/// Releases the interpreter's lock (the GIL) while it lives, so that other threads run. The library
/// polls for Ctrl-C meanwhile, and KeyboardInterrupt then propagates out of a long call.
class released {
public:
  released();
  released(const released&) = delete;
  released& operator=(const released&) = delete;
  ~released();

private:
  stop_scope scope_;
  PyThreadState* state_;
};

/// Takes the interpreter's lock back, inside a `released`.
class locked {
public:
  locked();
  locked(const locked&) = delete;
  locked& operator=(const locked&) = delete;
  ~locked();

private:
  PyThreadState* state_;
};

/// Carries a Python exception through the library, which tells other processes its `what()`. That
/// of nanobind is a whole traceback, and crashes on a message with a lone surrogate.
class described_error : public nb::python_error {
public:
  /// The interpreter's lock must be held.
  explicit described_error(nb::python_error&& error);

  const char* what() const noexcept override { return description_.c_str(); }

private:
  std::string description_;
};

/// Calls the user's progress callback. The work goes on unless that returns a false Boolean.
bool lets_go_on(nb::handle callback, const progress& now);

/// A view of a dense array in any memory. Python gives a NumPy array or a `RawArray`.
struct array {
  void* data = nullptr;
  std::uint64_t size = 0;
  unsigned bits = 64;
  char kind = 'u';  ///< as in NumPy: 'u' for unsigned, 'i' for signed, 'f' for real, 'b' for bool
  bool is_writable = true;

  key_view keys() const { return {data, size, bits, kind == 'i'}; }
  value_view values() const { return {data, size, bits}; }
  number_view numbers() const;
  real_view reals() const;
  template <class T>
  std::span<T> as() const {
    return {static_cast<T*>(data), size};
  }
  array part(std::uint64_t first, std::uint64_t count) const {
    return {static_cast<char*>(data) + first * (bits / 8), count, bits, kind};
  }
};

/// Sets `view` to the memory of the object. Returns false if the object is no dense array.
bool view_array(PyObject* object, array& view) noexcept;

/// Where a call runs. A stream and a device matter only to CUDA, and threads only to the others.
struct place {
  unsigned backend;  ///< the index of an alternative of `executor`
  unsigned threads;
  std::uintptr_t stream;
  int device;
};

executor executor_at(const place& where);

/// Memory that stays allocated for as long as Python refers to it.
struct memory_block {
  std::shared_ptr<void> memory;
};

/// Converts a path that Python has encoded as bytes. None gives an empty path.
std::string path_in(nb::handle path);
shard shard_in(nb::handle given);
/// Wraps the package's `Group`, which must outlive the result. None gives a null pointer.
std::unique_ptr<process_group> group_in(nb::handle given);
/// Returns the fields of the package's `TryResult` by name.
nb::dict dict_of(const try_result<long double>& found);

inline string_array strings_in(const array& bytes, const array& offsets) {
  string_array strings(bytes.as<const char>(), std::span<const std::uint64_t>());
  strings.offsets = {offsets.data, offsets.size, offsets.bits};
  return strings;
}

/// Returns a Python int if the value is whole, and otherwise the nearest Python number.
nb::object number_from(long double value);
nb::object wide_from(uint128 value);
uint128 wide_in(nb::handle value);
/// Decodes UTF-8. Invalid bytes become surrogates, as they do in Python's file names.
nb::object text_from(std::string_view text);
/// Converts the library's notes, and spells the options that they name as keyword arguments.
nb::list texts_from(const std::vector<std::string>& texts);

template <class T>
nb::bytes bytes_from(const std::vector<T>& values) {
  return nb::bytes(values.data(), values.size() * sizeof(T));
}

/// Taking the lock from a busy thread waits for milliseconds, so progress is reported no more
/// often.
inline constexpr std::chrono::milliseconds progress_interval{50};

/// Runs call(on_progress) without the lock. Ctrl-C or an exception of the user's callback stops the
/// work in good order, and is then raised. With a group it is thrown into the work instead, since
/// the other processes would take a stop for the end of a sweep that went well.
template <class Call>
auto watched(const nb::handle& callback, const process_group* group, const Call& call) {
  std::optional<nb::python_error> failure;
  std::chrono::steady_clock::time_point next_poll;
  std::uint64_t total = 0;
  bool goes_on = true;
  const progress_callback on_progress = [&](const progress& now) {
    // A new total means a new phase of the work, whose first report is always passed on.
    const bool is_same_work = std::exchange(total, now.total) == now.total;
    if (!goes_on || (is_same_work && std::chrono::steady_clock::now() < next_poll)) return goes_on;
    const locked lock;
    try {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
      goes_on = lets_go_on(callback, now);
    } catch (nb::python_error& error) {
      if (group != nullptr) throw described_error(std::move(error));
      failure.emplace(std::move(error));
      goes_on = false;
    }
    next_poll = std::chrono::steady_clock::now() + progress_interval;
    return goes_on;
  };
  auto result = [&] {
    const released others_run;
    return call(on_progress);
  }();
  if (failure) throw std::move(*failure);
  return result;
}

/// Runs call() without the interpreter's lock.
template <class Call>
auto unlocked(const Call& call) {
  const released others_run;
  return call();
}

void bind_memory(nb::module_& core);
void bind_generators(nb::module_& core);
void bind_arrow(nb::module_& core);
void bind_sketches(nb::module_& core);
void bind_noise(nb::module_& core);
void bind_projection(nb::module_& core);
void bind_searches(nb::module_& core);
void bind_scores(nb::module_& core);
void bind_checks(nb::module_& core);

}  // namespace kwise::python

template <>
struct nanobind::detail::type_caster<kwise::python::array> {
  NB_TYPE_CASTER(kwise::python::array, const_name("Array"))

  bool from_python(handle source, std::uint32_t, cleanup_list*) noexcept {
    return kwise::python::view_array(source.ptr(), value);
  }
};
