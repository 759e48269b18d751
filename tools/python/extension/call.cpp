#include "tools/python/extension/call.hpp"

#include <csignal>
#include <cstring>
#include <utility>

#include "libshm/embedder.hpp"

namespace shmtree::python {
namespace {

// These last as long as the process.
PyObject* get_signal_handler = nullptr;
PyObject* default_ctrl_c_handler = nullptr;

constexpr std::chrono::milliseconds between_looks{50};

// Python tells of a Ctrl-C only by forgetting it, and to simulate another would write to the
// wake-up descriptor again, from which asyncio counts signals. So its handler is ours to call.
thread_local constinit bool owes_ctrl_c = false;

Object ctrl_c_handler() { return call_function(get_signal_handler, number(SIGINT).get()); }

void handle_owed_ctrl_c() {
  if (!std::exchange(owes_ctrl_c, false)) return;
  const Object handler = ctrl_c_handler();
  if (PyCallable_Check(handler.get()) == 0) return;
  auto* const frame = reinterpret_cast<PyObject*>(PyEval_GetFrame());
  call_function(handler.get(), number(SIGINT).get(), frame != nullptr ? frame : Py_None);
}

/// If the call under way does not run the handlers, the interpreter does so once it has returned.
void owe_ctrl_c() {
  const auto handle = [](void* /*nothing*/) {
    return or_else(-1, [] {
      handle_owed_ctrl_c();
      return 0;
    });
  };
  owes_ctrl_c = Py_AddPendingCall(handle, nullptr) == 0;
  if (!owes_ctrl_c) PyErr_SetInterrupt();  // Its queue is full, and twice is better than never.
}

}  // namespace

void run_signal_handlers() {
  handle_owed_ctrl_c();
  checked(into_python(PyErr_CheckSignals));
}

void raise_error(int status, const Object& message) {
  // Looked up each time, since each interpreter has its own.
  const Object kind =
      attribute(owned(into_python(PyImport_ImportModule, "shmtree._errors")).get(), "Error");
  const Object error = call_function(kind.get(), number(status).get(), message.get());
  PyErr_SetObject(PyExceptionInstance_Class(error.get()), error.get());
  throw Raised();
}

void Call::connect_to_library() {
  const Object signals = owned(PyImport_ImportModule("_signal"));
  get_signal_handler = attribute(signals.get(), "getsignal").release();
  default_ctrl_c_handler = attribute(signals.get(), "default_int_handler").release();

  shm::embedder.will_block = []() noexcept {
    if (current_ != nullptr) current_->release_gil();
  };
  shm::embedder.gives_up = [](bool signalled) noexcept {
    return current_ != nullptr && current_->gives_up(signalled);
  };
}

bool Call::ctrl_c_raises() { return ctrl_c_handler().get() == default_ctrl_c_handler; }

void Call::release_gil() noexcept {
  if (released_ != nullptr) return;
  // Signals are handled by the main thread, which is the oldest and so the last in the list.
  if (PyThreadState_Next(PyThreadState_Get()) != nullptr) manner_.gives_up = GivesUp::never;
  released_ = PyEval_SaveThread();
  last_look_ = Clock::now();
  if (first_release_ == Clock::time_point()) first_release_ = last_look_;
}

void Call::retake_gil() {
  into_python([this] {
    PyEval_RestoreThread(std::exchange(released_, nullptr));
    return true;
  });
}

/// Finds a Ctrl-C that has cut no sleep short: it came between two, or to another thread.
bool Call::take_ctrl_c() noexcept {
  if (Clock::now() - last_look_ < between_looks) return false;
  retake_gil();
  const bool pending = PyOS_InterruptOccurred() != 0;
  if (pending) owe_ctrl_c();
  release_gil();
  return pending;
}

bool Call::gives_up(bool signalled) noexcept {
  release_gil();  // Losing races is a way of waiting too, though it never sleeps.
  if (ending_ != nullptr && ending_->is_asked_for()) return true;
  if (manner_.gives_up == GivesUp::never) return false;
  // The library gives each repetition the whole timeout.
  if (repeated_ && timeout_ms_ != 0 &&
      Clock::now() - first_release_ >= std::chrono::milliseconds(timeout_ms_)) {
    interrupted_ = false;
    return true;
  }
  interrupted_ =
      interrupted_ || (signalled && manner_.gives_up == GivesUp::on_any_signal) || take_ctrl_c();
  return interrupted_;
}

void Call::raise_unless_repeatable(int status) {
  // First, since a handler may call the library too.
  const char* const text = shmtree_last_error();
  const Object message =
      owned(PyUnicode_DecodeUTF8(text, static_cast<Py_ssize_t>(std::strlen(text)), "replace"));
  if (std::exchange(interrupted_, false)) {
    run_signal_handlers();
    // A write that is not known to be durable has been made all the same.
    repeated_ = manner_.gives_up == GivesUp::on_any_signal && status != SHMTREE_NOT_DURABLE;
    if (repeated_) return;
  }
  raise_error(status, message);
}

}  // namespace shmtree::python
