// Most transactions are of a few small entries, and the heap would be a large part of their cost.
#pragma once

#include <boost/container/small_vector.hpp>
#include <cstddef>
#include <string_view>

#include "engine/node/bytes.hpp"

namespace shmtree::detail {

template <class T>
using SmallVector = boost::container::small_vector<T, 4>;

class SmallBytes {
 public:
  [[nodiscard]] std::size_t size() const { return bytes_.size(); }
  [[nodiscard]] char* data() { return bytes_.data(); }
  [[nodiscard]] std::string_view view() const { return {bytes_.data(), bytes_.size()}; }

  void cut_back_to(std::size_t size) { bytes_.resize(size, boost::container::default_init); }
  /// Adds all the parts, or none.
  template <class... Parts>
  void append(Parts... parts) {
    const std::size_t old_size = size();
    bytes_.resize(old_size + (parts.size() + ...), boost::container::default_init);
    char* out = bytes_.data() + old_size;
    ((copy_bytes(out, parts.data(), parts.size()), out += parts.size()), ...);
  }

 private:
  boost::container::small_vector<char, 256> bytes_;
};

template <class T>
std::string_view bytes_of(const T& object) {
  return {reinterpret_cast<const char*>(&object), sizeof object};
}

}  // namespace shmtree::detail
