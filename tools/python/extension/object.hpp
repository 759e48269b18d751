// Owning Python objects, and carrying Python's exceptions through C++.
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include <chrono>
#include <cstddef>
#include <memory>
#include <new>
#include <thread>

namespace shmtree::python {

/// Thrown once Python's exception has been set.
struct Raised {};

template <class... Values>
[[noreturn]] void raise(PyObject* type, const char* format, Values... values) {
  PyErr_Format(type, format, values...);
  throw Raised();
}

/// For the functions of Python's that fail with a negative number.
inline int checked(int result) {
  if (result < 0) throw Raised();
  return result;
}

struct DropReference {
  void operator()(PyObject* object) const { Py_DECREF(object); }
};
using Object = std::unique_ptr<PyObject, DropReference>;

/// Takes a new reference, or the null with which a function of Python's has failed.
inline Object owned(PyObject* object) {
  if (object == nullptr) throw Raised();
  return Object(object);
}

inline Object shared(PyObject* object) { return Object(Py_NewRef(object)); }
inline Object none() { return shared(Py_None); }
inline Object boolean(bool truth) { return shared(truth ? Py_True : Py_False); }
inline Object number(unsigned long long value) { return owned(PyLong_FromUnsignedLongLong(value)); }

inline Object bytes(const void* data, std::size_t size) {
  return owned(
      PyBytes_FromStringAndSize(static_cast<const char*>(data), static_cast<Py_ssize_t>(size)));
}

inline Object pair(Object first, Object second) {
  Object result = owned(PyTuple_New(2));
  PyTuple_SET_ITEM(result.get(), 0, first.release());
  PyTuple_SET_ITEM(result.get(), 1, second.release());
  return result;
}

/// Goes round whatever Python calls. Returns body(), or `failure` with an exception set.
template <class Result, class Body>
Result or_else(Result failure, const Body& body) {
  try {
    return body();
  } catch (const Raised&) {
    return failure;
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
    return failure;
  }
}

template <class Body>
PyObject* or_null(const Body& body) {
  return or_else<PyObject*>(nullptr, [&] { return body().release(); });
}

/// Goes round a function of Python's that may wait for the GIL, as any that runs Python code may.
/// At exit, Python before 3.14 ends a daemon thread there by unwinding it, which would run our
/// destructors without the GIL. This leaves the thread asleep instead, as later versions do.
template <class Function, class... Values>
[[gnu::noinline]] auto into_python(Function function, Values... values) {
  struct Trap {
    bool armed = true;
    ~Trap() {
      while (armed) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } trap;
  const auto result = function(values...);
  trap.armed = false;
  return result;
}

template <class... Values>
Object call_function(PyObject* function, Values*... values) {
  return owned(into_python(PyObject_CallFunctionObjArgs, function, values..., nullptr));
}

inline Object attribute(PyObject* object, const char* name) {
  const Object interned = owned(PyUnicode_InternFromString(name));  // For the cache of methods.
  return owned(into_python(PyObject_GetAttr, object, interned.get()));
}

/// The elements of any iterable, which no other thread can change or free.
inline Object tuple_of(PyObject* iterable) {
  return owned(into_python(PySequence_Tuple, iterable));
}

}  // namespace shmtree::python
