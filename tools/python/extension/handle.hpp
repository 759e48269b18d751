// The base class of an index, a transaction and a view: a C handle, and how to call through it.
//
// To add a method, write a function that takes a Handle& and uses call(), define() it at the end of
// its file, and declare it in ../shmtree/_core.pyi.
#pragma once

#include "tools/python/extension/arguments.hpp"
#include "tools/python/extension/call.hpp"

#include <tuple>

#include "libshm/process.hpp"

namespace shmtree::python {

/// Python makes it all zero, and the GIL guards it. Its subclass has the methods _attach(), and if
/// it is `coded`, _encode(value) and _decode(key, bytes).
struct Handle {
  PyObject object;
  shmtree_index* index;  ///< Null until it is attached, and once it is closed and has no users.
  std::size_t max_key_size;
  std::uint32_t timeout_ms;  ///< 0 for none.
  std::uint32_t generation;  ///< Of the process whose threads `users` counts.
  unsigned users;            ///< Threads that are in the library. Read it through has_users().
  unsigned transacting;      ///< Calls of transact under way, which put off closing too.
  bool closed;
  bool coded;
  bool is_transaction;

  static inline PyTypeObject* type = nullptr;
  static Handle& of(PyObject* object) { return *reinterpret_cast<Handle*>(object); }

  /// Puts off closing while it exists, and keeps other threads out of a transaction. No Python code
  /// may run meanwhile: so its thread does not fork, and no greenlet is left waiting for it.
  class Use {
   public:
    explicit Use(Handle& handle) : handle_(handle) {
      if (handle.has_users() && handle.is_transaction) [[unlikely]]
        raise(PyExc_RuntimeError, "the transaction is in use; it is for one thread at a time");
      handle.require_open();
      ++handle.users;
    }
    Use(const Use&) = delete;
    Use& operator=(const Use&) = delete;
    ~Use() {
      if (--handle_.users == 0 && handle_.closed) [[unlikely]]
        handle_.close();
    }

   private:
    Handle& handle_;
  };

  /// Call::run, for work that uses `index`.
  template <class Work>
  int run(Call& call, const Work& work) {
    return call.until_answered([&] {
      const Use use(*this);
      return call.attempt(work);
    });
  }

  /// Calls function(index, arguments...) of the C API, in which Bytes stand for a pointer and a
  /// size. Returns the status if it is an answer, and raises if it is an error.
  template <class Function, class... Arguments>
  int call(Manner manner, Function* function, const Arguments&... arguments) {
    Call call(manner, timeout_ms);
    return run(call, [&] {
      return std::apply(function, std::tuple_cat(std::tuple(index), spread(arguments)...));
    });
  }
  template <class Function, class... Arguments>
  int call(Function* function, const Arguments&... arguments) {
    return call(Manner(), function, arguments...);
  }

  /// The same for a function that ends by giving an entry. Returns (key, value), or null.
  template <class Function, class... Arguments>
  Object call_for_item(Function* function, const Arguments&... arguments) {
    shmtree_entry* given = nullptr;
    call(function, arguments..., &given);
    const std::unique_ptr<shmtree_entry, void (*)(shmtree_entry*)> entry(given, shmtree_entry_free);
    return entry ? item(*entry) : nullptr;
  }

  /// For a write that depends on a read. attempt() returns null if another write came in between,
  /// and is then repeated for as long as the timeout allows.
  template <class Attempt>
  Object until_won(const Attempt& attempt) {
    for (LostRaces lost;; count_loss(lost)) {
      if (Object result = attempt()) return result;
    }
  }

  bool has_users() {
    if (generation != shm::generation()) [[unlikely]]
      forget_parents_threads();
    return users != 0;
  }
  void require_open() {
    if (index == nullptr || closed) [[unlikely]]
      attach();
  }
  /// Takes a C handle that has just been opened.
  void adopt(shmtree_index* opened);
  void close();

  bool can_hold(const Bytes& key) {
    require_open();
    return key.size() != 0 && key.size() <= max_key_size;
  }
  /// The key's value as it is stored, or null.
  Object fetch(const Bytes& key);

  Bytes encode(PyObject* value) {
    return coded ? Bytes(call_function(attribute(&object, "_encode").get(), value)) : Bytes(value);
  }
  Object decode(const Bytes& key, Object stored) {
    if (!coded) return stored;
    return call_function(attribute(&object, "_decode").get(), bytes(key.data(), key.size()).get(),
                         stored.get());
  }
  Object item(const shmtree_entry& entry) {
    Object key = bytes(entry.key, entry.key_size);
    Object value = decode(Bytes(key.get()), bytes(entry.value, entry.value_size));
    return pair(std::move(key), std::move(value));
  }

 private:
  struct LostRaces {
    unsigned count = 0;
    Clock::time_point first;
  };

  void attach();
  void forget_parents_threads();
  void count_loss(LostRaces& lost) const;

  static auto spread(const Bytes& run) { return std::tuple(run.data(), run.size()); }
  template <class Other>
  static auto spread(const Other& other) {
    return std::tuple(other);
  }
};

inline Object or_none(Object found) { return found ? std::move(found) : none(); }
[[noreturn]] void raise_key_error(PyObject* key);

using Slots = std::vector<PyType_Slot>;

// Each file adds its part of the class.
void define_life(Methods& methods, Slots& slots);
void define_reads(Methods& methods, Slots& slots);
void define_scans(Methods& methods);
void define_writes(Methods& methods, Slots& slots);
void define_waits(Methods& methods);
void define_transactions(Methods& methods);
void define_whole_index(Methods& methods);

}  // namespace shmtree::python
