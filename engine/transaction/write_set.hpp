// What a transaction means to write. It is private to its process until the commit.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/node/bytes.hpp"
#include "engine/write/request.hpp"

namespace shmtree::detail {

class WriteSet {
 public:
  struct KeyOrder {
    using is_transparent = void;
    bool operator()(std::string_view a, std::string_view b) const { return precedes(a, b); }
  };
  struct Result {
    std::optional<std::string> value;  ///< None erases.
    WallTime expiry;
  };
  using Map = std::map<std::string, Result, KeyOrder>;

  /// What a write counts for against the limit of a transaction.
  static std::size_t cost_of(std::string_view key, std::optional<std::string_view> value) {
    constexpr std::size_t overhead = 64;
    return overhead + key.size() + value.value_or("").size();
  }

  [[nodiscard]] const Map& map() const { return map_; }
  [[nodiscard]] std::size_t cost() const { return cost_; }

  [[nodiscard]] bool has_expiries() const { return has_expiries_; }

  [[nodiscard]] std::vector<Write> list() const {
    std::vector<Write> writes;
    writes.reserve(map_.size());
    for (const auto& [key, result] : map_) writes.push_back({key, result.value, result.expiry});
    return writes;
  }

  void set(const Write& write) {
    Result result{std::optional<std::string>(write.value), write.expiry};
    // Loads mostly ascend, and then the search can be spared.
    const bool is_last = map_.empty() || precedes(map_.rbegin()->first, write.key);
    auto at = is_last ? map_.end() : map_.lower_bound(write.key);
    if (replaced_ != nullptr) replaced_->push_back({map_.end(), std::nullopt});
    const bool is_new = at == map_.end() || at->first != write.key;
    if (is_new) {
      at = map_.emplace_hint(at, write.key, std::move(result));
    } else {
      std::swap(at->second, result);
      cost_ -= cost_of(write.key, result.value);
      if (replaced_ != nullptr) replaced_->back().result = std::move(result);
    }
    if (replaced_ != nullptr) replaced_->back().at = at;
    cost_ += cost_of(write.key, write.value);
    has_expiries_ = has_expiries_ || write.expiry != never;
  }

 private:
  struct Replaced {
    Map::iterator at;              ///< The end, if the write has failed.
    std::optional<Result> result;  ///< None if the key was new.
  };

 public:
  /// While it exists, the set can go back to what it was.
  class Savepoint {
   public:
    explicit Savepoint(WriteSet& set) : set_(set), cost_(set.cost_) { set.replaced_ = &replaced_; }
    Savepoint(const Savepoint&) = delete;
    Savepoint& operator=(const Savepoint&) = delete;
    ~Savepoint() { set_.replaced_ = nullptr; }

    void roll_back() {
      for (; !replaced_.empty(); replaced_.pop_back()) {
        auto& [at, result] = replaced_.back();
        if (at == set_.map_.end()) continue;
        if (result) {
          at->second = std::move(*result);
        } else {
          set_.map_.erase(at);
        }
      }
      set_.cost_ = cost_;
    }

   private:
    WriteSet& set_;
    std::size_t cost_;
    std::vector<Replaced> replaced_;
  };

 private:
  Map map_;
  std::size_t cost_ = 0;
  bool has_expiries_ = false;
  std::vector<Replaced>* replaced_ = nullptr;  ///< A savepoint's.
};

}  // namespace shmtree::detail
