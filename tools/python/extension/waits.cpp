// Waiting for a key. Each method makes one call, and returns whether what it waits for has come. It
// returns False early after a signal, once the handle is closed, or once another thread has set the
// first byte of the bytearray `stop`. No wait takes an entry out, so giving up loses nothing.
#include "tools/python/extension/handle.hpp"

namespace shmtree::python {
namespace {

/// `wait` takes the limit in milliseconds.
template <class Wait>
Object wait_once(Handle& self, PyObject* timeout, PyObject* stop, PyObject* on_begin,
                 const Wait& wait) {
  if (is_given(stop) && !PyByteArray_Check(stop)) raise(PyExc_TypeError, "stop is a bytearray");
  // While this exists, the bytes stay where they are.
  const Object pinned = is_given(stop) ? owned(PyMemoryView_FromObject(stop)) : nullptr;
  const std::int64_t limit_ms = milliseconds_argument(timeout, "timeout");
  self.require_open();
  Ending ending = {&self.closed, pinned ? PyByteArray_AsString(stop) : nullptr};
  Call call({}, self.timeout_ms);
  call.end_on(ending);
  // A thread that this wakes needs the GIL, and so goes on only once the wait is under way.
  if (is_given(on_begin)) call_function(on_begin);
  const Clock::time_point start = Clock::now();
  const int status = self.run(call, [&] {
    // After a signal it may be repeated, in the time that is left.
    const auto spent = std::chrono::floor<std::chrono::milliseconds>(Clock::now() - start);
    const int answer = wait(std::max<std::int64_t>(limit_ms - spent.count(), 0));
    return answer == SHMTREE_TIMEOUT && ending.seen ? SHMTREE_NOT_FOUND : answer;
  });
  return boolean(status == SHMTREE_OK);
}

Object wait_for_entry(Handle& self, const Bytes& prefix, PyObject* timeout, PyObject* stop,
                      PyObject* on_begin) {
  return wait_once(self, timeout, stop, on_begin, [&](std::int64_t limit_ms) {
    return shmtree_wait_for_entry(self.index, prefix.data(), prefix.size(), limit_ms);
  });
}

Object wait_while(Handle& self, const Bytes& key, PyObject* stored, PyObject* timeout,
                  PyObject* stop, PyObject* on_begin) {
  const Bytes value(is_given(stored) ? stored : nullptr);
  return wait_once(self, timeout, stop, on_begin, [&](std::int64_t limit_ms) {
    return shmtree_wait_while(self.index, key.data(), key.size(), value.data(), value.size(),
                              limit_ms);
  });
}

Object wait_for_change(Handle& self, const Bytes& key, PyObject* timeout, PyObject* stop,
                       PyObject* on_begin) {
  return wait_once(self, timeout, stop, on_begin, [&](std::int64_t limit_ms) {
    return shmtree_wait_for_change(self.index, key.data(), key.size(), limit_ms);
  });
}

}  // namespace

void define_waits(Methods& methods) {
  define<wait_for_entry>(methods,
                         "_wait_for_entry($self, prefix, timeout, stop=None, on_begin=None)");
  define<wait_while>(methods, "_wait_while($self, key, stored, timeout, stop=None, on_begin=None)");
  define<wait_for_change>(methods,
                          "_wait_for_change($self, key, timeout, stop=None, on_begin=None)");
}

}  // namespace shmtree::python
