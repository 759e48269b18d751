// The iterator that a scan is.
#include "tools/python/extension/handle.hpp"

namespace shmtree::python {
namespace {

struct Cursor {
  PyObject object;
  PyObject* handle;
  shmtree_cursor* cursor;  ///< Null once it has ended.
  unsigned steps;
  bool keys_only;
  bool running;  ///< A step may let other threads in, by waiting or by running a codec.

  static inline PyTypeObject* type = nullptr;
  static Cursor& of(PyObject* object) { return *reinterpret_cast<Cursor*>(object); }

  void end() { dispose(shmtree_cursor_close, std::exchange(cursor, nullptr)); }
  void require_idle() const {
    if (running) raise(PyExc_ValueError, "the scan is running; it is for one thread at a time");
  }
};

class Running {
 public:
  explicit Running(Cursor& cursor) : cursor_(cursor) {
    cursor.require_idle();
    cursor.running = true;
  }
  Running(const Running&) = delete;
  Running& operator=(const Running&) = delete;
  ~Running() { cursor_.running = false; }

 private:
  Cursor& cursor_;
};

/// Null after the last.
Object step(Cursor& self) {
  // list(scan) never returns to the interpreter, which would do this.
  constexpr unsigned steps_between_signals = 4096;
  if (++self.steps % steps_between_signals == 0) run_signal_handlers();
  const Running running(self);
  if (self.cursor == nullptr) return nullptr;

  Handle& handle = Handle::of(self.handle);
  shmtree_entry entry;
  Call call({}, handle.timeout_ms);
  const auto advance = [&] { return shmtree_cursor_next(self.cursor, &entry); };
  // A scan outlives the handle of an index or a view, but is a part of its transaction.
  if ((handle.is_transaction ? handle.run(call, advance) : call.run(advance)) == SHMTREE_OK) {
    return self.keys_only ? bytes(entry.key, entry.key_size) : handle.item(entry);
  }
  self.end();
  return nullptr;
}

PyObject* next_of_cursor(PyObject* self) {
  return or_null([&] { return step(Cursor::of(self)); });
}

Object close_cursor(Cursor& self) {
  self.require_idle();
  self.end();
  return none();
}

int traverse_cursor(PyObject* self, visitproc visit, void* arg) {
  Py_VISIT(Cursor::of(self).handle);
  Py_VISIT(Py_TYPE(self));
  return 0;
}

void free_cursor(PyObject* self) {
  PyObject_GC_UnTrack(self);
  Cursor::of(self).end();
  Py_XDECREF(Cursor::of(self).handle);
  Cursor::type->tp_free(self);
  Py_DECREF(Cursor::type);
}

template <unsigned flags>
Object scan(Handle& self, PyObject* start, PyObject* stop, PyObject* prefix, Flag reverse,
            PyObject* limit) {
  Object result = owned(PyType_GenericAlloc(Cursor::type, 0));
  Cursor& cursor = Cursor::of(result.get());
  cursor.handle = Py_NewRef(&self.object);
  cursor.keys_only = flags == SHMTREE_KEYS_ONLY;
  self.call(shmtree_cursor_open, Bounds(start, stop, prefix).range(),
            reverse.set ? flags | SHMTREE_REVERSE : flags,
            is_given(limit) ? unsigned_argument(limit, "limit") : SHMTREE_NO_LIMIT, &cursor.cursor);
  return result;
}

PyTypeObject* make_cursor_type() {
  static Methods methods;
  define<close_cursor>(methods, "close($self)", "Ends the scan.");
  methods.emplace_back();
  Slots slots = {slot(Py_tp_iter, PyObject_SelfIter),   slot(Py_tp_iternext, next_of_cursor),
                 slot(Py_tp_traverse, traverse_cursor), slot(Py_tp_dealloc, free_cursor),
                 slot(Py_tp_methods, methods.data()),   {}};
  PyType_Spec spec = {"shmtree._core.Scan", sizeof(Cursor), 0,
                      Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION, slots.data()};
  return reinterpret_cast<PyTypeObject*>(owned(PyType_FromSpec(&spec)).release());
}

}  // namespace

void define_scans(Methods& methods) {
  Cursor::type = make_cursor_type();
  define<scan<0>>(
      methods, "scan($self, start=b'', stop=None, *, prefix=b'', reverse=False, limit=None)",
      "The items with start <= key < stop whose keys begin with `prefix`, in order.\n\n"
      "A key that is present for the whole scan comes exactly once. A scan of an index is not\n"
      "a snapshot, and the loop may change the index.");
  define<scan<SHMTREE_KEYS_ONLY>>(
      methods, "scan_keys($self, start=b'', stop=None, *, prefix=b'', reverse=False, limit=None)",
      "As scan, without reading the values.");
}

}  // namespace shmtree::python
