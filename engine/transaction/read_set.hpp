// What a transaction has read: ranges of keys, each with the entries that it had. A leaf's version
// shows cheaply that a range is as it was. Where that has moved, the entries are compared.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/node/packing.hpp"

namespace shmtree::detail {

enum class Reading : std::uint8_t { keys, values };

/// A range that was within one leaf.
struct Read {
  std::string low;  ///< Inclusive.
  std::string end;  ///< Exclusive.
  std::string entries;
  PageVersion leaf;
  Reading reading;
};

class ReadSet {
 public:
  [[nodiscard]] const std::vector<Read>& reads() const { return reads_; }
  [[nodiscard]] std::size_t cost() const { return cost_; }

  /// The range had this entry and no other, or none.
  void add(std::string_view low, std::string_view end, const std::optional<LeafEntry>& entry,
           PageVersion leaf, Reading reading);

 private:
  std::vector<Read> reads_;
  std::size_t cost_ = 0;
};

/// Compares a ReadSet with the tree, a leaf at a time from the left. A copy goes on by itself.
class ReadCheck {
 public:
  /// `sorted` must outlive this, and is what in_order() gives.
  explicit ReadCheck(std::span<const Read* const> sorted) : waiting_(sorted) {}
  static std::vector<const Read*> in_order(const ReadSet& set);

  [[nodiscard]] bool done() const { return waiting_.empty() && begun_.empty(); }
  /// The key whose leaf comes next.
  [[nodiscard]] std::string_view next_key() const {
    return begun_.empty() ? std::string_view(waiting_.front()->low) : resume_;
  }
  /// Where that key was when it was read, or no page.
  [[nodiscard]] PageVersion next_leaf() const {
    return begun_.empty() ? waiting_.front()->leaf : PageVersion();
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

  std::span<const Read* const> waiting_;
  /// Ranges that have spread into more leaves, and the key from which they go on.
  std::vector<Unfinished> begun_;
  std::string resume_;
};

}  // namespace shmtree::detail
