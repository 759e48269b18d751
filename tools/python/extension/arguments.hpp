// Making a C++ function a method: binding Python's arguments to its parameters, and converting
// them.
#pragma once

#include "tools/python/extension/object.hpp"

#include <shmtree/shmtree.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace shmtree::python {

// A parameter is a PyObject*, or one of these. Each is made from null if its argument is left out.

/// The bytes of a key or a value, which stay as they are while the argument lives. Left out: none.
class Bytes {
 public:
  Bytes() = default;
  explicit Bytes(PyObject* object) {
    if (object != nullptr && PyBytes_Check(object)) [[likely]] {
      view_bytes(object);
    } else if (object != nullptr) {
      convert(object);
    }
  }
  explicit Bytes(Object object) : Bytes(object.get()) {
    if (!owner_) owner_ = std::move(object);
  }

  /// A zero byte follows them, unless they were left out.
  [[nodiscard]] const char* data() const { return view_.data(); }
  [[nodiscard]] std::size_t size() const { return view_.size(); }
  bool operator==(const Bytes& other) const { return view_ == other.view_; }

 private:
  void view_bytes(PyObject* object) {
    view_ = {PyBytes_AS_STRING(object), static_cast<std::size_t>(PyBytes_GET_SIZE(object))};
  }
  void convert(PyObject* object);

  std::string_view view_;
  Object owner_;
};

struct Flag {
  explicit Flag(PyObject* object)
      : set(object != nullptr && checked(PyObject_IsTrue(object)) != 0) {}
  bool set;
};

inline bool is_given(PyObject* argument) { return argument != nullptr && argument != Py_None; }

// These raise ValueError, naming the parameter, for a number that does not fit.
std::int64_t signed_argument(PyObject* argument, const char* name);
std::uint64_t unsigned_argument(PyObject* argument, const char* name);
/// From seconds or a timedelta, rounded up. None and infinity are SHMTREE_FOREVER.
std::int64_t milliseconds_argument(PyObject* argument, const char* name);

/// The parameters `start`, `stop` and `prefix`.
class Bounds {
 public:
  Bounds(PyObject* start, PyObject* stop, PyObject* prefix);
  [[nodiscard]] const shmtree_range* range() const { return &range_; }

 private:
  Bytes start_, stop_, prefix_;
  shmtree_range range_;
};

/// A method's parameters, read from the line that help() shows: "get($self, key, default=None)".
class Signature {
 public:
  Signature() = default;
  Signature(std::string_view line, std::string_view summary);

  /// `bound` has a null for each parameter. The rest is as METH_FASTCALL gives it.
  void bind(PyObject* const* values, std::size_t count, PyObject* keywords,
            std::span<PyObject*> bound) const {
    if (keywords == nullptr && count >= required_ && count <= positional_) [[likely]] {
      for (std::size_t i = 0; i < bound.size(); ++i) bound[i] = i < count ? values[i] : nullptr;
    } else {
      bind_by_name(values, count, keywords, bound);
    }
  }

  std::string name;
  std::string docstring;

 private:
  void bind_by_name(PyObject* const* values, std::size_t count, PyObject* keywords,
                    std::span<PyObject*> bound) const;

  std::vector<std::string> parameters_;
  std::size_t required_ = 0;
  std::size_t positional_ = 0;
};

template <auto function>
struct Method;

template <class Self, class... Parameters, Object (*function)(Self&, Parameters...)>
struct Method<function> {
  static inline Signature signature;

  static PyObject* enter(PyObject* self, PyObject* const* values, Py_ssize_t count,
                         PyObject* keywords) {
    return or_null([&] {
      std::array<PyObject*, sizeof...(Parameters)> bound = {};
      signature.bind(values, count, keywords, bound);
      return convert_and_call(*reinterpret_cast<Self*>(self), bound.data(),
                              std::index_sequence_for<Parameters...>());
    });
  }

  template <std::size_t... place>
  static Object convert_and_call(Self& self, [[maybe_unused]] PyObject* const* bound,
                                 std::index_sequence<place...> /*places*/) {
    return function(self, static_cast<std::remove_cvref_t<Parameters>>(bound[place])...);
  }
};

using Methods = std::vector<PyMethodDef>;

/// `function` takes the object, and then a parameter for each that `line` has after $self.
template <auto function>
void define(Methods& methods, std::string_view line, std::string_view summary = "") {
  const Signature& kept = Method<function>::signature = Signature(line, summary);
  const auto enter = reinterpret_cast<void (*)()>(Method<function>::enter);
  methods.push_back({kept.name.c_str(), reinterpret_cast<PyCFunction>(enter),
                     METH_FASTCALL | METH_KEYWORDS, kept.docstring.c_str()});
}

template <class Function>
PyType_Slot slot(int which, Function* function) {
  return {which, reinterpret_cast<void*>(function)};
}

}  // namespace shmtree::python
