// What every page begins with, whether it is a node, part of a large value, or free.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "engine/format/shared.hpp"
#include "libshm/latch.hpp"

namespace shmtree::detail {

using shm::Owner;

/// A 48-bit page number. Nothing points to page zero, so 0 also means no page.
enum class Page : std::uint64_t { none = 0, allocator = 0, root = 1, first_leaf = 2 };
inline constexpr std::uint64_t page_number_mask = (std::uint64_t{1} << 48U) - 1;
constexpr std::uint64_t number(Page page) { return static_cast<std::uint64_t>(page); }

enum class Level : std::uint8_t { leaf = 0, lowest_branch = 1, highest = 31 };
constexpr unsigned number(Level level) { return static_cast<unsigned>(level); }
constexpr Level above(Level level) { return static_cast<Level>(number(level) + 1); }
constexpr Level below(Level level) { return static_cast<Level>(number(level) - 1); }

/// Odd while the page's contents are changing. Only the holder of the WriteLock moves it, and only
/// forward. Freeing a node makes it leap.
struct Version {
  std::uint64_t value = 0;

  static constexpr std::uint64_t leap = 1U << 16U;
  [[nodiscard]] bool changing() const { return (value & 1U) != 0; }
  /// If not, the page has been freed since, or else changed some thirty thousand times.
  [[nodiscard]] bool same_node_as(Version earlier) const { return value - earlier.value < leap; }
  bool operator==(const Version&) const = default;
};

struct PageVersion {
  Page page = Page::none;
  Version version;

  bool operator==(const PageVersion&) const = default;
};

/// The words that belong to the page, not to its contents. They are never copied or reset.
struct PageControl {
  shm::Latch access;  ///< AccessIntent and NodeDelete.
  shm::Latch lock;    ///< ReadLock and WriteLock.
  shm::Latch parent;  ///< ParentModification.
  /// The epoch in which the page last changed, if that epoch was being watched.
  Shared<std::uint32_t> epoch;
  std::atomic<std::uint64_t> version_word;  ///< Use the functions below.

  /// Acquires what end_change() released.
  [[nodiscard]] Version version() const {
    shm::point("version.read");
    return {version_word.load(std::memory_order_acquire)};
  }
  /// Whether everything read since version() returned `seen` was of that version. The fence pairs
  /// with the one in begin_change(): a reader that saw any new byte sees the odd version.
  [[nodiscard]] bool still_at(Version seen) const {
    shm::point("version.check");
    std::atomic_thread_fence(std::memory_order_acquire);
    return version_word.load(std::memory_order_relaxed) == seen.value;
  }
  [[nodiscard]] bool changing() const { return current().changing(); }

  /// Sequentially consistent: what the writer reads next, it reads with the node out of sight.
  [[gnu::always_inline]] void begin_change() {
    shm::point("change.prepared");
    move_to(current().value | 1U);
    shm::point("change.begin");
  }
  [[gnu::always_inline]] void end_change() {
    shm::point("change.end");
    version_word.store((current().value | 1U) + 1, std::memory_order_release);
    in_order();
  }
  /// Fails every optimistic reader that still has this page's number.
  void end_node() { move_to(current().value + Version::leap); }

 private:
  [[nodiscard]] Version current() const { return {version_word.load(std::memory_order_relaxed)}; }
  void move_to(std::uint64_t value) {
    version_word.store(value);
    std::atomic_thread_fence(std::memory_order_release);
  }
};

struct PageHeader {
  PageControl control;
  /// The next page of a chain: the free list, a large value, a thread's or a view's pages, or the
  /// leaves that a commit has locked.
  Shared<Page> next;
};

/// A page's contents are its bytes from here on.
inline constexpr std::size_t contents_offset = sizeof(PageHeader);

/// A reader of a torn node masks each offset to the page, and lengths are bounded by the width of
/// their fields. So it can stray this far past the end, and every store keeps that much readable.
inline constexpr std::size_t read_slack = std::size_t{16} * 1024;

static_assert(sizeof(PageControl) == 24 && sizeof(PageHeader) == 32);
static_assert(offsetof(PageHeader, next) == 24);

}  // namespace shmtree::detail
