// A private copy of a stored value: one that has been read, so that no byte reaches the caller
// before it has been validated, or one that is being put together for a leaf.
#pragma once

#include <array>
#include <cstdint>
#include <string>

#include "engine/node/view.hpp"

namespace shmtree::detail {

/// In place of a value's size.
inline constexpr std::size_t missing = ~std::size_t{0};

class Fetched {
 public:
  Fetched() {}  // NOLINT(modernize-use-equals-default): the bytes are left unset on purpose.

  /// Returns the copy. A Block is what one instruction can move.
  template <class Block = WordPair>
  [[gnu::always_inline]] StoredValue copy(StoredValue value) {
    const UnorderedReads past_the_end;
    const std::size_t size = value.bytes.size();
    copy_by<Block>(bytes_.data(), value.bytes.data(), std::max(size, sizeof(Block)));
    return hold(size, value.flags);
  }

  /// The value and its time of expiry must fit in a leaf.
  template <class Block = WordPair>
  [[gnu::always_inline]] StoredValue compose(std::string_view value, WallTime expiry) {
    copy_by<Block>(bytes_.data(), value.data(), value.size());
    return end_with(expiry, value.size(), 0);
  }
  StoredValue compose(LargeValue large, std::string_view tail, WallTime expiry) {
    store(bytes_.data(), large);
    copy_bytes(bytes_.data() + sizeof large, tail.data(), tail.size());
    return end_with(expiry, sizeof large + tail.size(), ValueHeader::large_flag);
  }

  /// For a value that is in no leaf. Of one that is too long, it has only the size.
  StoredValue stand_for(std::string_view value, WallTime expiry) {
    if (value.size() + sizeof expiry <= bytes_.size()) return compose(value, expiry);
    return compose({Page::none, 0, static_cast<std::uint32_t>(value.size())}, {}, expiry);
  }

  [[nodiscard]] bool large() const { return stored().large(); }
  [[nodiscard]] StoredValue stored() const { return {{bytes_.data(), size_}, flags_}; }

  /// For a value that is not large.
  void assign_to(std::string& value) const {
    const std::size_t size = stored().payload().size();
    if (value.size() != size) value.resize(size);
    copy_bytes(value.data(), bytes_.data(), size);
  }

 private:
  StoredValue hold(std::size_t size, std::uint32_t flags) {
    size_ = size;
    flags_ = flags;
    return {{bytes_.data(), size}, flags};
  }
  StoredValue end_with(WallTime expiry, std::size_t size, std::uint32_t flags) {
    if (expiry == never) return hold(size, flags);
    store(bytes_.data() + size, expiry);
    return hold(size + sizeof expiry, flags | Slot::expires_flag);
  }

  std::uint32_t size_ = 0;
  std::uint32_t flags_ = 0;
  std::array<char, longest_inline_value> bytes_;
};

}  // namespace shmtree::detail
