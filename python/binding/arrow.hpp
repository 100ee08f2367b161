#pragma once

#include <cstring>

#include "python/binding/binding.hpp"

// This file declares Arrow's C data interface, through which pyarrow, Polars and DuckDB lend
// columns.
namespace kwise::python::arrow {

// The interface calls these structs ArrowSchema, ArrowArray and ArrowArrayStream, and fixes their
// layouts.

struct schema {
  const char *format, *name, *metadata;
  std::int64_t flags, child_count;
  schema **children, *dictionary;
  void (*release)(schema*);
  void* private_data;
};

struct column {
  std::int64_t length, null_count, offset, buffer_count, child_count;
  const char** buffers;
  column **children, *dictionary;
  void (*release)(column*);
  void* private_data;
};

struct stream {
  int (*get_schema)(stream*, schema*);
  int (*get_next)(stream*, column*);
  const char* (*get_last_error)(stream*);
  void (*release)(stream*);
  void* private_data;
};

/// A struct of the interface that is released when it goes out of scope.
template <class T>
struct owned : T {
  owned() : T{} {}
  owned(const owned&) = delete;
  owned& operator=(const owned&) = delete;
  ~owned() {
    if (this->release != nullptr) this->release(this);
  }
};

/// Returns the struct in a capsule of this name. The capsule still owns it.
template <class T>
T& inside(nb::handle capsule, const char* name) {
  auto* held = static_cast<T*>(PyCapsule_GetPointer(capsule.ptr(), name));
  if (held == nullptr) throw nb::python_error();
  if (held->release == nullptr) throw input_error("the Arrow data have been consumed already");
  return *held;
}

/// Reads an element of one of Arrow's buffers, which need not be aligned.
template <class T>
T load(const char* buffer, std::int64_t index) {
  T value;
  std::memcpy(&value, buffer + index * std::int64_t{sizeof(T)}, sizeof(T));
  return value;
}

inline bool bit_at(const char* bits, std::int64_t index) {
  return (bits[index / 8] >> index % 8 & 1) != 0;
}

/// Reads an integer whose type is given by a letter of Arrow's format strings.
inline std::int64_t integer_at(char format, const char* buffer, std::int64_t index) {
  switch (format) {
    case 'c':
      return load<std::int8_t>(buffer, index);
    case 'C':
      return load<std::uint8_t>(buffer, index);
    case 's':
      return load<std::int16_t>(buffer, index);
    case 'S':
      return load<std::uint16_t>(buffer, index);
    case 'i':
      return load<std::int32_t>(buffer, index);
    case 'I':
      return load<std::uint32_t>(buffer, index);
    default:
      return load<std::int64_t>(buffer, index);
  }
}

}  // namespace kwise::python::arrow
