// What a transaction means to write. It is private to its process until the commit.
#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace shmtree::detail {

class WriteSet {
 public:
  /// No value is an erase.
  using Map = std::map<std::string, std::optional<std::string>, std::less<>>;

  /// What a write counts for against the limit of a transaction.
  static std::size_t cost_of(std::string_view key, std::optional<std::string_view> value) {
    constexpr std::size_t overhead = 64;
    return overhead + key.size() + value.value_or("").size();
  }

  [[nodiscard]] const Map& map() const { return map_; }
  [[nodiscard]] std::size_t cost() const { return cost_; }

  void set(std::string_view key, std::optional<std::string_view> value) {
    std::optional<std::string> copy(value);
    // Loads mostly ascend, and then the search can be spared.
    auto at = map_.empty() || map_.rbegin()->first < key ? map_.end() : map_.lower_bound(key);
    if (at != map_.end() && at->first == key) {
      cost_ -= cost_of(key, at->second);
      at->second = std::move(copy);
    } else {
      map_.emplace_hint(at, key, std::move(copy));
    }
    cost_ += cost_of(key, value);
  }

 private:
  Map map_;
  std::size_t cost_ = 0;
};

}  // namespace shmtree::detail
