// This file releases and takes the interpreter's lock, and lets signals stop a long call.
#include <unistd.h>

#include "python/binding/binding.hpp"

namespace kwise::python {
namespace {

/// This thread's state while a `released` has given up the lock, and otherwise null.
thread_local PyThreadState* released_state = nullptr;

/// Before 3.14, an interpreter that is exiting ends a thread that asks for its lock by unwinding
/// the stack, which aborts the process in C++. Such a thread waits for the exit instead, as
/// in 3.14.
void take_lock(PyThreadState* state) {
  struct waits_for_exit {
    ~waits_for_exit() {
      while (is_unwinding) pause();
    }
    bool is_unwinding = true;
  } guard;
  PyEval_RestoreThread(state);
  guard.is_unwinding = false;
}

/// Makes the callback by which the library polls for Ctrl-C. Taking the lock from a busy thread
/// waits for milliseconds, so the first poll is skipped, and a short call never takes it.
auto cancellation_poller() {
  return [is_first = true]() mutable {
    if (std::exchange(is_first, false)) return true;
    const locked lock;
    if (PyErr_CheckSignals() != 0) throw described_error(nb::python_error());
    return true;
  };
}

}  // namespace

released::released() : scope_(cancellation_poller()), state_(PyEval_SaveThread()) {
  released_state = state_;
}

released::~released() {
  released_state = nullptr;
  take_lock(state_);
}

locked::locked() : state_(std::exchange(released_state, nullptr)) {
  if (state_ != nullptr) take_lock(state_);
}

locked::~locked() {
  if (state_ != nullptr) released_state = PyEval_SaveThread();
}

described_error::described_error(nb::python_error&& error) : nb::python_error(std::move(error)) {
  const nb::bytes text(nb::module_::import_("kwise._errors").attr("described")(value()));
  description_.assign(text.c_str(), text.size());
}

bool lets_go_on(nb::handle callback, const progress& now) {
  if (callback.is_none()) return true;
  // Only a Boolean of Python, NumPy or PyTorch can stop the work. A callback may return 0 by
  // accident, as the number of bytes that it printed.
  const nb::object answer = callback(now.done, now.total);
  const bool is_scalar =
      nb::hasattr(answer, "item") && nb::getattr(answer, "ndim", nb::none()).equal(nb::int_(0));
  return !(is_scalar ? answer.attr("item")() : answer).is(Py_False);
}

}  // namespace kwise::python
