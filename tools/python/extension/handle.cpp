// The life of a handle: attaching and closing.
#include "tools/python/extension/handle.hpp"

#include <cstring>

namespace shmtree::python {

void Handle::attach() {
  call_function(attribute(&object, "_attach").get());
  if (index == nullptr || closed) raise(PyExc_ValueError, "this handle is closed");
}

void Handle::adopt(shmtree_index* opened) {
  // Another thread may have attached or closed it meanwhile.
  if (index != nullptr || closed) return dispose(shmtree_close, opened);
  index = opened;
  max_key_size = shmtree_max_key_size(opened);
}

void Handle::close() {
  closed = true;
  if (!has_users() && transacting == 0) dispose(shmtree_close, std::exchange(index, nullptr));
}

void Handle::forget_parents_threads() {
  generation = shm::generation();
  if (std::exchange(users, 0) == 0 || !is_transaction) return;
  index = nullptr;  // One of them may have left it half changed, and not even fit to be freed.
  closed = true;
}

void Handle::count_loss(LostRaces& lost) const {
  constexpr unsigned tries_at_once = 4;
  run_signal_handlers();
  if (lost.count++ == 0) lost.first = Clock::now();
  if (timeout_ms == 0 || lost.count <= tries_at_once ||
      Clock::now() - lost.first < std::chrono::milliseconds(timeout_ms)) {
    return;
  }
  raise_error(SHMTREE_TIMEOUT,
              owned(PyUnicode_FromFormat("timed out after %u ms: %u times, another write changed "
                                         "the key before this one could; allow more time",
                                         timeout_ms, lost.count)));
}

void raise_key_error(PyObject* key) {
  PyErr_SetObject(PyExc_KeyError, key);
  throw Raised();
}

namespace {

shmtree_options unpack_options(const Bytes& packed, const Bytes& log) {
  shmtree_options options = SHMTREE_OPTIONS_INIT;
  std::memcpy(&options, packed.data(), std::min(packed.size(), sizeof options));
  options.struct_size = sizeof options;
  options.log = log.size() != 0 ? log.data() : nullptr;
  return options;
}

Object reset(Handle& self, Flag coded, const Bytes& packed) {
  const shmtree_options options = unpack_options(packed, Bytes());
  self.timeout_ms = (options.flags & SHMTREE_NO_WAIT) != 0 ? 1 : options.timeout_ms;
  self.close();
  self.closed = self.index != nullptr;
  self.coded = coded.set;
  return none();
}

Object open_index(Handle& self, const Bytes& name, const Bytes& packed, const Bytes& log) {
  const shmtree_options options = unpack_options(packed, log);
  const bool repeatable = (options.flags & SHMTREE_EXCLUSIVE) == 0;
  shmtree_index* opened = nullptr;
  Call(repeatable ? lengthy : lengthy_and_once, options.timeout_ms).run([&] {
    return shmtree_open(name.data(), &options, &opened);
  });
  self.adopt(opened);
  return none();
}

Object restore_index(Handle& self, const Bytes& name, const Bytes& file, const Bytes& packed,
                     const Bytes& log, Flag replace) {
  const shmtree_options options = unpack_options(packed, log);
  shmtree_index* opened = nullptr;
  Call(lengthy_and_once).run([&] {
    return shmtree_restore(name.data(), file.data(), &options, replace.set ? 1 : 0, &opened);
  });
  self.adopt(opened);
  return none();
}

Object enter_handle(Handle& self) {
  self.require_open();
  return shared(&self.object);
}

Object close_handle(Handle& self) {
  // Calls under way put off the closing. They must not put off its sync.
  if ((self.has_users() || self.transacting != 0) && !self.closed && !self.is_transaction) {
    const Handle::Use use(self);
    dispose<shmtree_index>([](shmtree_index* index) { shmtree_sync(index); }, self.index);
  }
  self.close();
  return none();
}

Object is_closed(Handle& self) { return boolean(self.closed); }

void free_handle(PyObject* self) {
  Handle::of(self).close();
  PyTypeObject* const type = Py_TYPE(self);
  type->tp_free(self);
  Py_DECREF(type);
}

}  // namespace

void define_life(Methods& methods, Slots& slots) {
  define<reset>(methods, "_reset($self, coded, options)");
  define<open_index>(methods, "_open($self, name, options, log)");
  define<restore_index>(methods, "_restore($self, name, file, options, log, replace)");
  define<enter_handle>(methods, "__enter__($self)");
  define<is_closed>(methods, "_is_closed($self)");
  define<close_handle>(methods, "close($self)",
                       "Ends this handle. The index lives on until it is removed.");
  slots.push_back(slot(Py_tp_dealloc, free_handle));
}

}  // namespace shmtree::python
