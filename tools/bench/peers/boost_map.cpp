#include <boost/container/map.hpp>
#include <boost/container/string.hpp>
#include <boost/interprocess/allocators/allocator.hpp>
#include <boost/interprocess/managed_mapped_file.hpp>
#include <boost/interprocess/sync/interprocess_sharable_mutex.hpp>
#include <boost/interprocess/sync/scoped_lock.hpp>
#include <boost/interprocess/sync/sharable_lock.hpp>

#include "peers/peer.hpp"

namespace bench {
namespace {

namespace ipc = boost::interprocess;

// The map's mutex already guards every allocation, so the allocator is spared one of its own.
using Segment = ipc::basic_managed_mapped_file<char, ipc::rbtree_best_fit<ipc::null_mutex_family>,
                                               ipc::iset_index>;
template <class T>
using Allocator = ipc::allocator<T, Segment::segment_manager>;
using Key = boost::container::basic_string<char, std::char_traits<char>, Allocator<char>>;
using Mutex = ipc::interprocess_sharable_mutex;

std::string_view view(const Key& key) { return {key.data(), key.size()}; }
std::string_view view(std::string_view key) { return key; }

struct ByteOrder {
  using is_transparent = void;
  bool operator()(const auto& left, const auto& right) const { return view(left) < view(right); }
};

using Map = boost::container::map<Key, Value, ByteOrder, Allocator<std::pair<const Key, Value>>>;

struct Table {
  explicit Table(Segment::segment_manager* manager) : map(Map::allocator_type(manager)) {}
  Mutex mutex;
  Map map;
};

class BoostSession final : public Session {
 public:
  explicit BoostSession(const std::filesystem::path& file)
      : segment_(ipc::open_only, file.c_str()), table_(*segment_.find<Table>("table").first) {}

  Value get(std::string_view key) override {
    const ipc::sharable_lock<Mutex> lock(table_.mutex);
    const auto entry = table_.map.find(key);
    return entry == table_.map.end() ? no_value : entry->second;
  }

  void put(std::string_view key, Value value) override {
    const ipc::scoped_lock<Mutex> lock(table_.mutex);
    const auto entry = table_.map.lower_bound(key);
    if (entry != table_.map.end() && view(entry->first) == key) {
      entry->second = value;
    } else {
      insert_before(entry, key, value);
    }
  }

  bool erase(std::string_view key) override {
    const ipc::scoped_lock<Mutex> lock(table_.mutex);
    const auto entry = table_.map.find(key);
    if (entry == table_.map.end()) return false;
    table_.map.erase(entry);
    return true;
  }

  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    const ipc::sharable_lock<Mutex> lock(table_.mutex);
    auto entry = table_.map.lower_bound(from);
    for (; limit > 0 && entry != table_.map.end(); --limit, ++entry) {
      check(view(entry->first), entry->second);
    }
    return check;
  }

  void load_sorted(std::span<const shmtree::EntryView> entries) override {
    const ipc::scoped_lock<Mutex> lock(table_.mutex);
    for (const auto& [key, value] : entries) {
      insert_before(table_.map.end(), key, value_from(value));
    }
  }

  void visit_all(const Visitor& visit) override {
    const ipc::sharable_lock<Mutex> lock(table_.mutex);
    for (const auto& [key, value] : table_.map) visit(view(key), value);
  }

  std::uint64_t bytes_in_use() override { return segment_.get_size() - segment_.get_free_memory(); }

 private:
  void insert_before(const Map::const_iterator& place, std::string_view key, Value value) {
    const Allocator<char> allocator(segment_.get_segment_manager());
    table_.map.emplace_hint(place, Key(key.data(), key.size(), allocator), value);
  }

  Segment segment_;
  Table& table_;
};

class BoostDatabase final : public Database {
 public:
  explicit BoostDatabase(const Site& site) : file_(site.directory / "segment") {
    Segment segment(ipc::create_only, file_.c_str(), site.capacity_bytes);
    segment.construct<Table>("table")(segment.get_segment_manager());
  }
  std::unique_ptr<Session> attach() override { return std::make_unique<BoostSession>(file_); }

 private:
  std::filesystem::path file_;
};

}  // namespace

std::unique_ptr<Database> create_boost_map(const Site& site) {
  return std::make_unique<BoostDatabase>(site);
}

}  // namespace bench
