// This file defines the module, and converts numbers, messages and exceptions for Python.
#include "python/binding/binding.hpp"

namespace kwise::python {

executor executor_at(const place& where) {
  if (where.backend == executor(automatic{}).index()) return automatic{where.threads};
  if (where.backend == executor(cpu{}).index()) return cpu{where.threads};
  if (where.backend == executor(cuda{}).index())
    return cuda{std::bit_cast<CUstream_st*>(where.stream), where.device};
  return reference{};
}

nb::object number_from(long double value) {
  // From 2^53 on, the nearest integer is nearer than the nearest double.
  const bool is_in_range = value >= -0x1p63L && value < 0x1p63L;
  if (is_in_range && (value == std::trunc(value) || std::abs(value) > 0x1p53L))
    return nb::int_(std::llrint(std::min(value, 0x1p63L - 1)));
  return nb::float_(static_cast<double>(value));
}

nb::object wide_from(uint128 value) {
  return nb::int_(static_cast<std::uint64_t>(value >> 64)) << nb::int_(64) |
         nb::int_(static_cast<std::uint64_t>(value));
}

uint128 wide_in(nb::handle value) {
  return uint128{nb::cast<std::uint64_t>(value >> nb::int_(64))} << 64 |
         nb::cast<std::uint64_t>(value & nb::int_(~std::uint64_t{0}));
}

nb::object text_from(std::string_view text) {
  return nb::steal(
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "surrogateescape"));
}

namespace {

/// Converts an error or a note, and spells the options that it names as keyword arguments.
nb::object message_from(std::string_view message) {
  const nb::object spell = nb::module_::import_("kwise._errors").attr("spelled");
  return text_from(spell_options(message, [&](std::string_view name, std::string_view value) {
    return nb::cast<std::string>(spell(text_from(name), text_from(value)));
  }));
}

}  // namespace

nb::list texts_from(const std::vector<std::string>& texts) {
  nb::list all;
  for (const std::string& text : texts) all.append(message_from(text));
  return all;
}

namespace {

void translate(const std::exception_ptr& thrown, void*) {
  const auto raise = [](const char* name, const error& cause) {
    PyErr_SetObject(nb::module_::import_("kwise._errors").attr(name).ptr(),
                    message_from(cause.what()).ptr());
  };
  try {
    std::rethrow_exception(thrown);
  } catch (const input_error& cause) {
    raise("InputError", cause);
  } catch (const error& cause) {
    raise("BackendError", cause);
  }
}

nb::dict system_facts() {
  const system_info system = describe_system();
  nb::list devices;
  for (const device_info& device : system.devices) devices.append(device.name);
  nb::dict facts;
  facts["vector_target"] = system.vector_target;
  facts["threads"] = system.threads;
  facts["built_with_cuda"] = system.built_with_cuda;
  facts["devices"] = devices;
  facts["no_device_reason"] = system.no_device_reason;
  return facts;
}

}  // namespace
}  // namespace kwise::python

NB_MODULE(_core, core) {
  using namespace kwise::python;
  nb::register_exception_translator(translate);
  // A call in a daemon thread may still hold its arguments at exit.
  nb::set_leak_warnings(false);
  core.attr("version") = KWISE_VERSION;
  core.attr("max_variables") = kwise::max_variables;
  core.attr("default_budget") = kwise::verify_options{}.budget;
  core.def("system", system_facts);
  nb::class_<place>(core, "Place")
      .def(nb::init<unsigned, unsigned, std::uintptr_t, int>(), "backend"_a, "threads"_a,
           "stream"_a, "device"_a);
  bind_memory(core);
  bind_generators(core);
  bind_arrow(core);
  bind_sketches(core);
  bind_noise(core);
  bind_projection(core);
  bind_searches(core);
  bind_scores(core);
  bind_checks(core);
}
