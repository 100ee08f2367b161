// A build without CUDA links these definitions, which report that there is no device.
#include "kernels/runtime/cuda/device.hpp"

namespace kwise::detail::gpu {
namespace {

constexpr const char* absence = "kwise was built without CUDA";

[[noreturn]] void fail() { throw environment_error(absence); }

}  // namespace

bool has_context(int) { return false; }
bool has_driver() { return false; }
int device_count() { return 0; }
std::string make_current(int) { return absence; }
location locate(const void*) { return {}; }
std::string why_unusable(const cuda&) { return absence; }
bool is_capturing(CUstream_st*) { fail(); }
int device_of(const cuda&) { fail(); }
void describe(system_info& system) { system.no_device_reason = absence; }
void synchronize(const cuda&) { fail(); }
std::shared_ptr<void> allocate_pinned(const cuda&, std::size_t) { fail(); }
std::shared_ptr<void> allocate_device(const cuda&, std::size_t) { fail(); }
std::shared_ptr<void> allocate_in_stream(const cuda&, std::size_t) { fail(); }
void untie(const std::shared_ptr<void>&) {}
void visit_device(const cuda&, const std::function<void()>&) { fail(); }
void copy_and_wait(const cuda&, const void*, std::size_t, void*) { fail(); }
std::shared_ptr<void> allocate_scratch(const cuda&, std::size_t) { fail(); }
void set_bytes(const cuda&, void*, int, std::size_t) { fail(); }

}  // namespace kwise::detail::gpu
