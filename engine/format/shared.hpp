// Reads and writes of shared memory whose order matters.
//
// A process that is killed has made exactly the stores before some instruction, and they all
// arrive. So to leave a state that can be repaired, a writer only needs each store to be one
// instruction, and the compiler to keep them in order.
#pragma once

#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>

#ifdef __SANITIZE_THREAD__
extern "C" void AnnotateIgnoreReadsBegin(const char* file, int line);
extern "C" void AnnotateIgnoreReadsEnd(const char* file, int line);
#endif

namespace shmtree::detail {

static_assert(std::endian::native == std::endian::little && sizeof(void*) == 8);

/// No store moves across this, as seen by whoever finds this thread dead.
inline void in_order() { std::atomic_signal_fence(std::memory_order_seq_cst); }

/// A field that one thread at a time writes, and that anyone may read.
template <class T>
class Shared {
 public:
  static_assert(std::atomic<T>::is_always_lock_free);

  [[nodiscard]] T get() const { return value_.load(std::memory_order_acquire); }
  void set(T value) {
    value_.store(value, std::memory_order_release);
    in_order();
  }
  void add(T amount) {
    value_.store(value_.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
  }

 private:
  std::atomic<T> value_{};
};

/// Marks a scope whose reads race with writers on purpose: what they get is validated afterwards,
/// or thrown away. It is no code at all, except that it tells ThreadSanitizer so.
struct [[maybe_unused]] UnorderedReads {
#ifdef __SANITIZE_THREAD__
  UnorderedReads() { AnnotateIgnoreReadsBegin(__FILE__, __LINE__); }
  ~UnorderedReads() { AnnotateIgnoreReadsEnd(__FILE__, __LINE__); }
#endif
};

template <class T>
struct [[gnu::packed, gnu::may_alias]] Unaligned {
  T value;
};

/// One load, which the compiler may not repeat: what was bounded is what gets used.
template <class T>
T load_once(const void* from) {
  return static_cast<const volatile Unaligned<T>*>(from)->value;
}

/// One store, after all the stores before it and before all those after it.
template <class T>
void store_once(void* to, T value) {
  in_order();
  static_cast<volatile Unaligned<T>*>(to)->value = value;
  in_order();
}

/// Raises `word` to `value` unless another thread has raised it further.
template <class T>
void raise_to(std::atomic<T>& word, T value) {
  T seen = word.load();
  while (seen < value && !word.compare_exchange_weak(seen, value)) {
  }
}

}  // namespace shmtree::detail
