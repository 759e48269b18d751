// Handles that start from an index: transactions and views.
#include "engine/c_api/handle.hpp"
#include "tools/python/extension/handle.hpp"

namespace shmtree::python {
namespace {

/// Calls kind(parent) for a handle that is yet to be attached.
Object make_child(Handle& parent, PyObject* kind, bool is_transaction) {
  Object result = call_function(kind, &parent.object);
  Handle& child = Handle::of(result.get());
  if (!PyObject_TypeCheck(result.get(), Handle::type) || child.index != nullptr || child.closed) {
    raise(PyExc_TypeError, "%R must make a new handle", kind);
  }
  child.timeout_ms = parent.timeout_ms;
  child.coded = parent.coded;
  child.is_transaction = is_transaction;
  return result;
}

template <auto function, bool is_transaction>
Object start_child(Handle& self, PyObject* kind) {
  Object child = make_child(self, kind, is_transaction);
  shmtree_index* opened = nullptr;
  self.call(function, &opened);
  Handle::of(child.get()).adopt(opened);
  return child;
}

Object commit(Handle& self) {
  self.call(shmtree_commit);
  return none();
}

/// An exception that has been taken out of the interpreter, to be raised later or not at all.
class SavedException {
 public:
  void take() {
    std::array<PyObject*, 3> taken = {};
    PyErr_Fetch(&taken[0], &taken[1], &taken[2]);
    for (std::size_t i = 0; i < taken.size(); ++i) parts_[i].reset(taken[i]);
  }
  /// KeyboardInterrupt and SystemExit are no result of what a transaction has read.
  [[nodiscard]] bool demands_exit() const {
    return parts_[0] && PyErr_GivenExceptionMatches(parts_[0].get(), PyExc_Exception) == 0;
  }
  void raise_if_any() {
    if (!parts_[0]) return;
    PyErr_Restore(parts_[0].release(), parts_[1].release(), parts_[2].release());
    throw Raised();
  }

 private:
  std::array<Object, 3> parts_;
};

/// The runs of one function, of which only the last one's result or exception comes out.
class Runs {
 public:
  Runs(Handle& index, PyObject* kind, PyObject* function)
      : index_(index), kind_(kind), function_(function), call_({}, index.timeout_ms) {
    index.require_open();
    ++index.transacting;
  }
  Runs(const Runs&) = delete;
  Runs& operator=(const Runs&) = delete;
  ~Runs() {
    if (--index_.transacting == 0 && index_.closed) index_.close();
  }

  Object until_committed() {
    try {
      call_.run([this] { return shmtree_transact(index_.index, callback, this); });
    } catch (const Raised&) {
      if (!exception_.demands_exit()) throw;
    }
    exception_.raise_if_any();
    return std::move(result_);
  }

 private:
  static constexpr int commit_nothing = SHMTREE_CONDITION_NOT_MET;

  static int callback(void* context, shmtree_index* transaction) {
    Runs& runs = *static_cast<Runs*>(context);
    runs.call_.leave();
    const int status = runs.run(transaction);
    runs.call_.enter();
    return status;
  }

  int run(shmtree_index* transaction) {
    // Having read nothing, this run has no conflict, and so is the last.
    if (exception_.demands_exit()) return commit_nothing;
    exception_ = {};
    Object child;
    result_.reset(or_null([&] {
      child = make_child(index_, kind_, true);
      // Off the stack, where the function's other greenlets could not reach it.
      Handle::of(child.get()).adopt(new shmtree_index(std::move(*transaction)));
      return call_function(function_, child.get());
    }));
    if (!result_) exception_.take();
    const bool ended_by_function = child && take_back(Handle::of(child.get()));
    return result_ && !ended_by_function ? SHMTREE_OK : commit_nothing;
  }

  /// Returns whether it was closed already. A thread that the function has left in a call on it
  /// must come out first.
  static bool take_back(Handle& child) {
    const bool was_closed = child.closed;
    child.close();
    while (child.has_users()) {
      Call pause(lengthy);
      pause.enter();
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      pause.leave();
    }
    return was_closed;
  }

  Handle& index_;
  PyObject* kind_;
  PyObject* function_;
  Call call_;
  Object result_;
  SavedException exception_;
};

Object transact(Handle& self, PyObject* kind, PyObject* function) {
  return Runs(self, kind, function).until_committed();
}

}  // namespace

void define_transactions(Methods& methods) {
  define<start_child<shmtree_begin, true>>(methods, "_begin($self, kind)");
  define<start_child<shmtree_view, false>>(methods, "_view($self, kind)");
  define<commit>(methods, "_commit($self)");
  define<transact>(methods, "_transact($self, kind, function)");
}

}  // namespace shmtree::python
