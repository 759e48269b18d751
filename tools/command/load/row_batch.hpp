// Rows on their way into an index, in one buffer that can also be sent to another process.
#pragma once

#include <shmtree/shmtree.hpp>

#include <array>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree::command {

/// Each row is the sizes of its key and its value, and then their bytes.
class RowBatch {
 public:
  void add(std::string_view key, std::string_view value) {
    const Sizes sizes = {static_cast<std::uint32_t>(key.size()),
                         static_cast<std::uint32_t>(value.size())};
    const std::size_t start = size_;
    size_ += sizeof sizes + key.size() + value.size();
    if (size_ > buffer_.size()) buffer_.resize(size_ + size_ / 8);
    char* next = &buffer_[start];
    std::memcpy(next, sizes.data(), sizeof sizes);
    next += sizeof sizes;
    next += key.copy(next, key.size());
    value.copy(next, value.size());
  }

  [[nodiscard]] std::string_view bytes() const { return {buffer_.data(), size_}; }
  void clear() { size_ = 0; }

  /// Replaces `rows` with the whole rows at the front of `bytes`, and returns how many bytes they
  /// take up.
  static std::size_t unpack(std::string_view bytes, std::vector<EntryView>& rows) {
    rows.clear();
    std::size_t used = 0;
    for (Sizes sizes; bytes.size() - used >= sizeof sizes;) {
      std::memcpy(sizes.data(), &bytes[used], sizeof sizes);
      const std::string_view rest = bytes.substr(used + sizeof sizes);
      if (rest.size() < std::size_t{sizes[0]} + sizes[1]) break;
      rows.push_back({rest.substr(0, sizes[0]), rest.substr(sizes[0], sizes[1])});
      used += sizeof sizes + sizes[0] + sizes[1];
    }
    return used;
  }

 private:
  using Sizes = std::array<std::uint32_t, 2>;

  std::string buffer_;
  std::size_t size_ = 0;
};

}  // namespace shmtree::command
