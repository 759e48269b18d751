// What a transaction means to write. It is private to its process until the commit.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "engine/node/bytes.hpp"

namespace shmtree::detail {

class WriteSet {
 public:
  struct KeyOrder {
    using is_transparent = void;
    bool operator()(std::string_view a, std::string_view b) const { return precedes(a, b); }
  };
  /// No value is an erase.
  using Map = std::map<std::string, std::optional<std::string>, KeyOrder>;

  /// What a write counts for against the limit of a transaction.
  static std::size_t cost_of(std::string_view key, std::optional<std::string_view> value) {
    constexpr std::size_t overhead = 64;
    return overhead + key.size() + value.value_or("").size();
  }

  [[nodiscard]] const Map& map() const { return map_; }
  [[nodiscard]] std::size_t cost() const { return cost_; }

  void set(std::string_view key, std::optional<std::string_view> value) {
    // Loads mostly ascend, and then the search can be spared.
    auto at =
        map_.empty() || precedes(map_.rbegin()->first, key) ? map_.end() : map_.lower_bound(key);
    if (at != map_.end() && at->first == key) {
      const std::size_t old_cost = cost_of(key, at->second);
      at->second = std::optional<std::string>(value);
      cost_ -= old_cost;
    } else {
      map_.emplace_hint(at, key, value);
    }
    cost_ += cost_of(key, value);
  }

 private:
  Map map_;
  std::size_t cost_ = 0;
};

}  // namespace shmtree::detail
