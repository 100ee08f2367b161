#include <nanobind/ndarray.h>

#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

cuda cuda_at(const place& where) { return std::get<cuda>(resolve(executor_at(where))); }

/// An array that Python gives by its address, since it has no buffer protocol. It owns nothing.
struct raw_array {
  array view;
};

/// The tensor in a DLPack capsule. Its memory stays valid while this lives.
struct dlpack_view {
  explicit dlpack_view(nb::handle capsule) {
    if (nb::ndarray<> writable; nb::try_cast(capsule, writable, false)) {
      tensor = nb::ndarray<nb::ro>(writable);
      is_writable = true;
    } else if (!nb::try_cast(capsule, tensor, false)) {
      throw input_error("the array's DLPack capsule cannot be read");
    }
  }

  std::uintptr_t address() const { return reinterpret_cast<std::uintptr_t>(tensor.data()); }
  std::vector<std::int64_t> shape() const {
    return {tensor.shape_ptr(), tensor.shape_ptr() + tensor.ndim()};
  }
  /// DLPack counts strides in elements, not in bytes.
  std::vector<std::int64_t> strides() const {
    return {tensor.stride_ptr(), tensor.stride_ptr() + tensor.ndim()};
  }
  /// An element of several lanes gets a code that names no type, so that the package refuses it.
  int type_code() const { return tensor.dtype().lanes == 1 ? tensor.dtype().code : -1; }
  unsigned bits() const { return tensor.dtype().bits; }

  nb::ndarray<nb::ro> tensor;
  bool is_writable = false;
};

nb::ndarray<nb::array_api> exported(nb::handle block, const std::vector<std::size_t>& shape,
                                    std::uint8_t code, std::uint8_t bits) {
  const auto& held = nb::cast<const memory_block&>(block);
  return {held.memory.get(),
          shape.size(),
          shape.data(),
          block,
          nullptr,
          {code, bits, 1},
          nb::device::cuda::value,
          device_holding(held.memory.get())};
}

/// Returns the bytes and the offsets of these strings, or None if one is neither str nor bytes.
nb::object pack_strings(const nb::list& strings) {
  std::string bytes;
  std::vector<std::uint64_t> offsets{0};
  for (const nb::handle one : strings) {
    if (PyUnicode_Check(one.ptr()) && PyUnicode_IS_ASCII(one.ptr())) {
      bytes += nb::cast<std::string_view>(one);
    } else if (PyUnicode_Check(one.ptr()) || PyBytes_Check(one.ptr())) {
      const auto text = nb::borrow<nb::bytes>(PyBytes_Check(one.ptr())
                                                  ? nb::borrow(one)
                                                  : one.attr("encode")("utf-8", "surrogateescape"));
      bytes.append(text.c_str(), text.size());
    } else {
      return nb::none();
    }
    offsets.push_back(bytes.size());
  }
  return nb::make_tuple(nb::bytes(bytes.data(), bytes.size()), bytes_from(offsets));
}

}  // namespace

number_view array::numbers() const {
  number_view view;
  view.data = data;
  view.size = size;
  view.bits = bits;
  view.kind = kind == 'f'   ? number_view::type::real
              : kind == 'i' ? number_view::type::signed_integer
                            : number_view::type::unsigned_integer;
  return view;
}

real_view array::reals() const {
  return bits == 32 ? real_view(as<float>()) : real_view(as<double>());
}

bool view_array(PyObject* object, array& view) noexcept {
  if (PyObject_CheckBuffer(object) == 0) {
    raw_array raw;
    if (!nb::try_cast(nb::handle(object), raw, false)) return false;
    view = raw.view;
    return true;
  }
  Py_buffer buffer;
  if (PyObject_GetBuffer(object, &buffer, PyBUF_ANY_CONTIGUOUS | PyBUF_FORMAT) != 0) {
    PyErr_Clear();
    return false;
  }
  const std::string_view format = buffer.format;
  const auto is_among = [&](std::string_view codes) {
    return format.size() == 1 && codes.find(format[0]) != std::string_view::npos;
  };
  view = {buffer.buf,
          static_cast<std::uint64_t>(buffer.len / std::max<Py_ssize_t>(buffer.itemsize, 1)),
          static_cast<unsigned>(8 * buffer.itemsize),
          is_among("BHILQ")   ? 'u'
          : is_among("bhilq") ? 'i'
          : is_among("fd")    ? 'f'
          : is_among("?")     ? 'b'
                              : '\0',
          buffer.readonly == 0};
  // The caller's reference to the object keeps the memory valid after the buffer is released.
  PyBuffer_Release(&buffer);
  return view.kind != '\0';
}

void bind_memory(nb::module_& core) {
  nb::class_<raw_array>(core, "RawArray")
      .def(
          "__init__",
          [](raw_array* self, std::uintptr_t address, std::uint64_t size, unsigned bits,
             char kind) {
            new (self) raw_array{{std::bit_cast<void*>(address), size, bits, kind}};
          },
          "address"_a, "size"_a, "bits"_a, "kind"_a);
  nb::class_<memory_block>(core, "DeviceBlock")
      .def("__init__",
           [](memory_block* self, const place& where, std::size_t bytes) {
             new (self) memory_block{allocate_on_device(cuda_at(where), bytes)};
           })
      .def_static(
          "in_stream",
          [](const place& where, std::size_t bytes, nb::handle /*stream*/) {
            return memory_block{allocate_in_stream(cuda_at(where), bytes)};
          },
          nb::keep_alive<0, 3>())
      .def("untie", [](const memory_block& self) { untie_from_stream(self.memory); })
      .def_prop_ro("address",
                   [](const memory_block& self) {
                     return reinterpret_cast<std::uintptr_t>(self.memory.get());
                   })
      .def_prop_ro("device",
                   [](const memory_block& self) { return device_holding(self.memory.get()); })
      .def("exported", exported);
  nb::class_<dlpack_view>(core, "DLPackView")
      .def(nb::init<nb::handle>())
      .def_prop_ro("address", &dlpack_view::address)
      .def_prop_ro("shape", &dlpack_view::shape)
      .def_prop_ro("strides", &dlpack_view::strides)
      .def_prop_ro("type_code", &dlpack_view::type_code)
      .def_prop_ro("bits", &dlpack_view::bits)
      .def_ro("is_writable", &dlpack_view::is_writable);
  core.def("device_holding",
           [](std::uintptr_t address) { return device_holding(std::bit_cast<void*>(address)); });
  core.def("visit_device", [](int device, nb::handle work) {
    nb::object result;
    visit_device({.device = device}, [&] { result = work(); });
    return result;
  });
  core.def(
      "copy",
      [](const place& where, const array& from, const array& to) {
        copy_bytes(cuda_at(where), from.data, from.size * (from.bits / 8), to.data);
      },
      nb::call_guard<released>());
  core.def(
      "synchronize", [](const place& where) { synchronize(executor_at(where)); },
      nb::call_guard<released>());
  core.def("pack_strings", pack_strings);
}

}  // namespace kwise::python
