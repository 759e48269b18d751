// The program that callgrind watches: a sample of each call, on an index that is already full of
// random keys. After each sample it has the counts dumped under the workload's name.
#include <valgrind/callgrind.h>

#include <array>
#include <fstream>
#include <iostream>
#include <utility>

#include "peers/library.hpp"
#include "trials/records.hpp"

namespace bench {
namespace {

constexpr std::size_t keys_in_a_batch = 16;
constexpr std::size_t keys_in_a_scan = 50;

/// Each call checks its answer.
class Calls {
 public:
  Calls(const Library& api, const std::string& name) : api_(api), index_(api.attach(name)) {}

  void use_stamp(Stamp stamp) { values_ = Values(sizeof(Value), stamp); }

  void get(std::string_view key) { get_from(index_.get(), key); }
  void miss(std::string_view key) {
    std::size_t size = 0;
    require(!api_.found(api_.get(index_.get(), key.data(), key.size(), nullptr, 0, &size)));
  }
  /// It looks up a batch once it has enough keys.
  void get_many(std::string_view key) {
    Value& value = batch_values_.at(batch_.size());
    batch_.push_back({key.data(), key.size(), &value, sizeof value, 0, SHMTREE_OK});
    if (batch_.size() < keys_in_a_batch) return;
    api_.require(api_.get_many(index_.get(), batch_.data(), batch_.size()));
    for (const shmtree_lookup& lookup : std::exchange(batch_, {})) {
      values_.check({static_cast<const char*>(lookup.key), lookup.key_size},
                    {static_cast<const char*>(lookup.buffer), lookup.value_size});
    }
  }
  void scan(std::string_view from) {
    std::size_t seen = 0;
    api_.walk(index_.get(), from,
              [&](auto /*key*/, auto /*value*/) { return ++seen < keys_in_a_scan; });
    require(seen > 0);
  }
  /// The keys with the same first two bytes.
  void count(std::string_view key) {
    const shmtree_range range = {nullptr, 0, nullptr, 0, key.data(), 2};
    require(keys_in(&range) > 0);
  }

  void put(std::string_view key) { put_into(index_.get(), key); }
  /// To a value of another size.
  void resize(std::string_view key) { put_bytes(key, "longer than it was"); }
  /// Of a value that needs pages of its own.
  void put_large(std::string_view key) { put_bytes(key, large_value_); }
  void swap(std::string_view key) {
    const std::string old(values_.of(key));
    api_.require(api_.compare_and_swap(index_.get(), key.data(), key.size(), old.data(), old.size(),
                                       old.data(), old.size()));
  }
  /// A job is put after all other keys, and popped.
  void queue(std::string_view job) {
    const std::string prefix(8, '\xFF');
    put_bytes(prefix + std::to_string(1'000'000 + jobs_++), job);
    shmtree_entry* entry = nullptr;
    api_.require(api_.pop_first(index_.get(), prefix.data(), prefix.size(), &entry));
    require(job == std::string_view(static_cast<const char*>(entry->value), entry->value_size));
    api_.entry_free(entry);
  }
  void erase(std::string_view key) {
    api_.require(api_.erase(index_.get(), key.data(), key.size()));
  }
  void add(std::string_view key) {
    std::int64_t sum = 0;
    api_.require(api_.add(index_.get(), key.data(), key.size(), 1, &sum));
    require(sum > 0);
  }
  /// It reads the key, and writes it.
  void transact(std::string_view key) {
    shmtree_index* begun = nullptr;
    api_.require(api_.begin(index_.get(), &begun));
    const Library::Handle transaction(begun, api_.close);
    get_from(begun, key);
    put_into(begun, key);
    api_.require(api_.commit(begun));
  }

  std::uint64_t keys_in(const shmtree_range* range) {
    std::uint64_t keys = 0;
    api_.require(api_.count(index_.get(), range, &keys));
    return keys;
  }

 private:
  static void require(bool is_right) {
    if (!is_right) throw WrongAnswer("a counted call gave a wrong answer");
  }
  void put_bytes(std::string_view key, std::string_view value) {
    api_.require(api_.put(index_.get(), key.data(), key.size(), value.data(), value.size()));
  }
  void get_from(shmtree_index* index, std::string_view key) {
    Value value = no_value;
    std::size_t size = 0;
    api_.require(api_.get(index, key.data(), key.size(), &value, sizeof value, &size));
    values_.check(key, bytes_of(value).substr(0, size));
  }
  void put_into(shmtree_index* index, std::string_view key) {
    const std::string_view value = values_.of(key);
    api_.require(api_.put(index, key.data(), key.size(), value.data(), value.size()));
  }

  const Library& api_;
  Library::Handle index_;
  Values values_{sizeof(Value), 1};
  const std::string large_value_ = std::string(4000, 'v');
  std::uint64_t jobs_ = 0;
  std::vector<shmtree_lookup> batch_;
  std::array<Value, keys_in_a_batch> batch_values_{};
};

void make_calls(const Library& api, const std::string& name, KeyId loaded, KeyId sample_size) {
  using Call = void (Calls::*)(std::string_view);
  Calls calls(api, name);
  const auto sample = [&](KeyId first) {
    return KeyList("random", serials(sample_size + 1, first, loaded / (sample_size + 1)));
  };
  const auto run = [&](const KeyList& keys, Call call) {
    for (std::size_t i = 0; i < keys.size(); ++i) (calls.*call)(keys[i]);
  };
  // The first call pays for joining the index and binding symbols, and is not counted.
  const auto count = [&](const char* workload, const KeyList& keys, Call call) {
    (calls.*call)(keys[0]);
    CALLGRIND_ZERO_STATS;
    for (std::size_t i = 1; i < keys.size(); ++i) (calls.*call)(keys[i]);
    CALLGRIND_DUMP_STATS_AT(workload);
  };

  // No two samples have a key in common, so that no call gains by an earlier one.
  const KeyList updated = sample(1);
  const KeyList inserted = sample(loaded);
  const KeyList counters = sample(loaded + 1);
  count("get", sample(0), &Calls::get);
  count("miss", sample(loaded + 2), &Calls::miss);
  count("get-many", sample(3), &Calls::get_many);
  count("scan", sample(4), &Calls::scan);
  count("count", sample(5), &Calls::count);
  if (api.begin != nullptr) count("transaction", sample(6), &Calls::transact);
  count("compare-and-swap", sample(7), &Calls::swap);
  calls.use_stamp(2);
  count("update", updated, &Calls::put);
  count("insert", inserted, &Calls::put);
  count("erase", sample(2), &Calls::erase);
  run(counters, &Calls::add);
  count("add", counters, &Calls::add);
  count("resize", sample(8), &Calls::resize);
  count("large-put", sample(9), &Calls::put_large);
  count("queue", sample(0), &Calls::queue);

  run(counters, &Calls::erase);
  run(updated, &Calls::get);
  run(inserted, &Calls::get);
  if (calls.keys_in(nullptr) != loaded) {
    throw WrongAnswer("the inserts and erases did not cancel out");
  }
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  try {
    if (argc != 6) throw std::invalid_argument("it takes LIBRARY INDEX KEYS CALLS COMPLAINT-FILE");
    bench::make_calls(bench::Library(argv[1]), argv[2], std::stoul(argv[3]), std::stoul(argv[4]));
  } catch (const bench::WrongAnswer& error) {
    return (std::ofstream(argv[5]) << error.what() << std::flush) ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << "counted-calls: " << error.what() << '\n';
    return 1;
  }
}
