// What a read copies out of a leaf.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "engine/tree/fetched.hpp"
#include "engine/tree/window.hpp"

namespace shmtree::detail {

class LeafReader {
 public:
  /// May be called several times, and on torn bytes. The last call sees the truth.
  virtual void read(const NodeView& leaf, Spot spot) = 0;

 protected:
  ~LeafReader() = default;
};

/// Finds at most one entry, and copies its value as the leaf stores it.
struct EntryReader : LeafReader {
  /// None if it has found no entry.
  [[nodiscard]] std::optional<WallTime> expiry() const {
    return found ? std::optional(fetched.stored().expiry()) : std::nullopt;
  }

  bool found = false;
  std::string_view key;
  Fetched fetched;

 protected:
  EntryReader() {}  // NOLINT(modernize-use-equals-default): the bytes are left unset on purpose.
  ~EntryReader() = default;
};

/// The entry of the key that was searched for.
struct ValueReader final : EntryReader {
  explicit ValueReader(std::string_view wanted) { key = wanted; }

  void read(const NodeView& leaf, Spot spot) override {
    found = leaf.holds(spot);
    if (found) fetched.copy(leaf.value(leaf.slot(spot.index)));
  }
};

/// The first entry of a window, if the next leaf has it.
struct FirstReader final : EntryReader {
  explicit FirstReader(const Window& of) : window(of) {}

  void read(const NodeView& leaf, Spot spot) override {
    window.cut(leaf, spot, slice);
    const std::optional<std::uint32_t> index = window.first_live(leaf, slice);
    found = index.has_value();
    if (!found) return;
    key = leaf.key(leaf.slot(*index), key_bytes);
    fetched.copy(leaf.value(leaf.slot(*index)));
  }

  const Window& window;
  Slice slice;
  KeyBuffer key_bytes;
};

}  // namespace shmtree::detail
