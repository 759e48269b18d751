// Abseil's B-tree and hash table, which are private to a process and take no lock. Both keep 8
// bytes as a number wherever they can, which is their fastest.
#include <absl/container/btree_map.h>
#include <absl/container/flat_hash_map.h>
#include <malloc.h>

#include "peers/peer.hpp"

namespace bench {
namespace {

absl::string_view to_absl(std::string_view key) { return {key.data(), key.size()}; }

/// Keeps a total of the bytes in a map's nodes, which the map does not report.
template <class T>
struct CountingAllocator {
  using value_type = T;

  explicit CountingAllocator(std::uint64_t* total) : bytes(total) {}
  template <class Other>
  CountingAllocator(const CountingAllocator<Other>& other) : bytes(other.bytes) {}

  T* allocate(std::size_t count) {
    *bytes += count * sizeof(T);
    return std::allocator<T>().allocate(count);
  }
  void deallocate(T* memory, std::size_t count) {
    *bytes -= count * sizeof(T);
    std::allocator<T>().deallocate(memory, count);
  }
  bool operator==(const CountingAllocator&) const = default;

  std::uint64_t* bytes;
};

struct Tree {
  // With this very comparator, Abseil looks up string views and compares three ways at once.
  using Map = absl::btree_map<std::string, Tag, std::less<std::string>,
                              CountingAllocator<std::pair<const std::string, Tag>>>;

  std::uint64_t node_bytes = 0;
  Map map{Map::allocator_type(&node_bytes)};
};

class TreeSession final : public Session {
 public:
  explicit TreeSession(Tree& tree) : map_(tree.map) {
    // Forking the other peers' workers left the heap copy-on-write. Take those faults now.
    for (auto& entry : map_) {
      volatile Tag& value = entry.second;
      value = Tag{value};
    }
  }

  std::string_view get(std::string_view key, std::span<char> buffer) override {
    const auto entry = map_.find(to_absl(key));
    return entry == map_.end() ? "" : copy_into(buffer, bytes_of(entry->second));
  }
  void put(std::string_view key, std::string_view value) override {
    if (value.size() != sizeof(Tag)) throw std::runtime_error("this peer takes only 8-byte values");
    map_[to_absl(key)] = word_at(value);
  }
  bool erase(std::string_view key) override { return map_.erase(to_absl(key)) != 0; }

  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    for (auto entry = map_.lower_bound(to_absl(from)); limit > 0 && entry != map_.end(); ++entry) {
      check(entry->first, bytes_of(entry->second));
      --limit;
    }
    return check;
  }

  void load_sorted(std::span<const shmtree_entry> entries) override {
    for (const auto& [key, key_size, value, value_size] : entries) {
      map_.emplace_hint(map_.end(), as_text(key, key_size), word_at(as_text(value, value_size)));
    }
  }

  void visit_all(const Visitor& visit) override {
    for (const auto& [key, value] : map_) visit(key, bytes_of(value));
  }

  std::uint64_t bytes_in_use() override {
    std::uint64_t bytes = *map_.get_allocator().bytes;
    for (const auto& [key, value] : map_) {
      if (key.capacity() > std::string().capacity()) bytes += key.capacity() + 1;
    }
    return bytes;
  }

 private:
  Tree::Map& map_;
};

struct Tables {
  absl::flat_hash_map<std::uint64_t, Tag> numbers;
  absl::flat_hash_map<std::string, std::string> strings;
};

class HashSession final : public Session {
 public:
  explicit HashSession(Tables& tables) : tables_(tables) {}

  std::string_view get(std::string_view key, std::span<char> buffer) override {
    if (key.size() == sizeof(Tag)) {
      const auto entry = tables_.numbers.find(word_at(key));
      if (entry != tables_.numbers.end()) return copy_into(buffer, bytes_of(entry->second));
    }
    const auto entry = tables_.strings.find(to_absl(key));
    return entry == tables_.strings.end() ? "" : copy_into(buffer, entry->second);
  }

  void put(std::string_view key, std::string_view value) override {
    if (key.size() == sizeof(Tag) && value.size() == sizeof(Tag)) {
      tables_.numbers[word_at(key)] = word_at(value);
    } else {
      tables_.strings[to_absl(key)] = value;
    }
  }

  void visit_all(const Visitor& visit) override {
    for (const auto& [key, value] : tables_.numbers) visit(bytes_of(key), bytes_of(value));
    for (const auto& [key, value] : tables_.strings) visit(key, value);
  }

 private:
  Tables& tables_;
};

}  // namespace

Attach create_absl_tree(const Setup& /*setup*/) {
  // Freed memory would spare this peer the page faults that the others pay as they grow.
  malloc_trim(0);
  return [tree = std::make_shared<Tree>()] { return std::make_unique<TreeSession>(*tree); };
}

Attach create_absl_hash(const Setup& /*setup*/) {
  return [tables = std::make_shared<Tables>()] { return std::make_unique<HashSession>(*tables); };
}

}  // namespace bench
