#include <absl/container/btree_map.h>
#include <malloc.h>

#include "peers/peer.hpp"

namespace bench {
namespace {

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

// With this very comparator, Abseil looks up string views and compares three ways at once.
using Map = absl::btree_map<std::string, Value, std::less<std::string>,
                            CountingAllocator<std::pair<const std::string, Value>>>;

absl::string_view to_absl(std::string_view key) { return {key.data(), key.size()}; }

class AbslSession final : public Session {
 public:
  explicit AbslSession(Map& map) : map_(map) {
    // Forking the other peers' workers left the heap copy-on-write. Take those faults now.
    for (auto& entry : map_) {
      volatile Value& value = entry.second;
      value = Value{value};
    }
  }

  Value get(std::string_view key) override {
    const auto entry = map_.find(to_absl(key));
    return entry == map_.end() ? no_value : entry->second;
  }
  void put(std::string_view key, Value value) override { map_[to_absl(key)] = value; }
  bool erase(std::string_view key) override { return map_.erase(to_absl(key)) != 0; }

  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    auto entry = map_.lower_bound(to_absl(from));
    for (; limit > 0 && entry != map_.end(); --limit, ++entry) check(entry->first, entry->second);
    return check;
  }

  void load_sorted(std::span<const shmtree::EntryView> entries) override {
    for (const auto& [key, value] : entries) map_.emplace_hint(map_.end(), key, value_from(value));
  }

  void visit_all(const Visitor& visit) override {
    for (const auto& [key, value] : map_) visit(key, value);
  }

  std::uint64_t bytes_in_use() override {
    const std::size_t inline_capacity = std::string().capacity();
    std::uint64_t bytes = *map_.get_allocator().bytes;
    for (const auto& [key, value] : map_) {
      if (key.capacity() > inline_capacity) bytes += key.capacity() + 1;
    }
    return bytes;
  }

 private:
  Map& map_;
};

class AbslDatabase final : public Database {
 public:
  // Freed memory would spare this peer the page faults that the others pay as they grow.
  AbslDatabase() { malloc_trim(0); }
  std::unique_ptr<Session> attach() override { return std::make_unique<AbslSession>(map_); }

 private:
  std::uint64_t node_bytes_ = 0;
  Map map_{Map::allocator_type(&node_bytes_)};
};

}  // namespace

std::unique_ptr<Database> create_absl_map(const Site& /*site*/) {
  return std::make_unique<AbslDatabase>();
}

}  // namespace bench
