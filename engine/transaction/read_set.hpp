// What a transaction has read: ranges of keys, each with the entries that it had. A leaf's version
// shows cheaply that a range is as it was. Where that has moved, the entries are compared.
#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "engine/node/packing.hpp"
#include "engine/transaction/small_buffers.hpp"

namespace shmtree::detail {

enum class Reading : std::uint8_t { keys, values };

/// A range that was within one leaf.
struct Read {
  std::string_view low;  ///< Inclusive.
  std::string_view end;  ///< Exclusive.
  std::string_view entries;
  PageVersion leaf;
  Reading reading;
};

class ReadSet {
 public:
  using Sorted = SmallVector<Read>;

  [[nodiscard]] std::size_t count() const { return places_.size(); }
  [[nodiscard]] std::size_t cost() const { return bytes_.size() + count() * sizeof(Place); }
  [[nodiscard]] std::size_t misses() const { return misses_; }
  /// Whether an entry that was read has expired since, which changes no leaf.
  [[nodiscard]] bool has_expired() const {
    return first_expiry_ != never && first_expiry_ <= shm::wall_time_ms();
  }
  /// By their low keys. They last until the next add().
  [[nodiscard]] Sorted sorted() const;

  /// The range had this entry and no other, or none if it is null.
  void add(std::string_view low, std::string_view end, const LeafEntry* entry, PageVersion leaf,
           Reading reading);

  /// A point to which the set can go back.
  struct Mark {
    std::size_t count;
    std::size_t bytes;
    std::size_t misses;
    WallTime first_expiry;
  };
  Mark mark() {
    marked_ = count();
    return {count(), bytes_.size(), misses_, first_expiry_};
  }
  void cut_back_to(const Mark& mark);

 private:
  /// Of a Read's low key, end and entries, one after the other. They reach to the next Read's.
  struct Place {
    std::size_t offset;
    std::size_t low_size;
    std::size_t end_size;
    PageVersion leaf;
    Reading reading;
  };

  [[nodiscard]] Read at(std::size_t number) const;
  void join_last_two();

  SmallVector<Place> places_;
  SmallBytes bytes_;
  std::size_t misses_ = 0;
  std::size_t marked_ = 0;  ///< No later read is joined to these.
  WallTime first_expiry_ = never;
};

/// Compares a ReadSet with the tree, a leaf at a time from the left. A copy goes on by itself.
class ReadCheck {
 public:
  /// `reads` must outlive this.
  explicit ReadCheck(const ReadSet::Sorted& reads) : waiting_(reads.data(), reads.size()) {}

  [[nodiscard]] bool done() const { return waiting_.empty() && begun_.empty(); }
  /// The key whose leaf comes next.
  [[nodiscard]] std::string_view next_key() const {
    return begun_.empty() ? waiting_.front().low : resume_;
  }
  /// Where that key was when it was read, or no page.
  [[nodiscard]] PageVersion next_leaf() const {
    return begun_.empty() ? waiting_.front().leaf : PageVersion();
  }
  /// For when next_leaf() is known to be unchanged.
  void skip() { waiting_ = waiting_.subspan(1); }

  /// Checks and passes all that lies in this leaf, which must not be to the right of the next.
  /// False if something has changed. Safe on a torn leaf. `now` is its version, if that is known.
  [[nodiscard]] bool pass(const NodeView& leaf, PageVersion now = {});

 private:
  struct Unfinished {
    const Read* read;
    std::string_view entries;  ///< Those that have not been met yet.
  };

  std::span<const Read> waiting_;
  /// Ranges that have spread into more leaves, and the key from which they go on.
  std::vector<Unfinished> begun_;
  std::string resume_;
};

}  // namespace shmtree::detail
