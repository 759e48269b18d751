// The program that callgrind watches. It makes a sample of each call that is named, on an index
// that is already full, and then has the counts dumped under that name. Every answer is checked.
#include <valgrind/callgrind.h>

#include <array>
#include <fstream>
#include <iostream>

#include "harness/keys.hpp"
#include "peers/library.hpp"
#include "peers/peer.hpp"

namespace bench {
namespace {

class Calls {
 public:
  Calls(const Library& api, const std::string& name, std::size_t value_size)
      : api_(api), handle_(api.attach(name)), values_(value_size, stamp), buffer_(value_size, 0) {}

  void choose(KeyId id, std::string key) {
    id_ = id;
    key_ = std::move(key);
  }

  void get() { get_from(index_); }
  void get_written() {
    get();
    expect(stamp_of(word_at(buffer_)) == stamp, "a put was lost");
  }
  void miss() {
    expect(!api_.found(api_.get(index_, key_.data(), key_.size(), nullptr, 0, nullptr)),
           "a get found a key that is not there");
  }
  /// It looks up a batch once it has enough keys.
  void get_many() {
    auto& [id, key, value] = batch_.at(batched_) = {id_, key_, buffer_};
    lookups_.at(batched_) = {key.data(), key.size(), value.data(), value.size(), 0, SHMTREE_OK};
    if (++batched_ < batch_.size()) return;
    api_.require(api_.get_many(index_, lookups_.data(), lookups_.size()));
    while (batched_ > 0) {
      const Asked& asked = batch_.at(--batched_);
      values_.check(asked.id, asked.key, {asked.value.data(), lookups_.at(batched_).value_size});
    }
  }
  void scan() {
    std::size_t seen = 0;
    api_.walk(index_, key_, [&](auto /*key*/, auto /*value*/) { return ++seen < 50; });
    expect(seen > 0, "a scan found nothing");
  }
  void count() {
    const shmtree_range same_two_bytes = {nullptr, 0, nullptr, 0, key_.data(), 2};
    expect(keys_in(&same_two_bytes) > 0, "a count found nothing");
  }

  void put() { put_into(index_, key_, values_.of(id_, key_)); }
  void put_with_ttl() {
    const std::string_view value = values_.of(id_, key_);
    api_.require(
        api_.put_with_ttl(index_, key_.data(), key_.size(), value.data(), value.size(), hour_ms));
  }
  void put_longer() { put_into(index_, key_, "longer than it was"); }
  void put_large() { put_into(index_, key_, large_value_); }
  void swap() {
    const std::string_view old = first_values_.of(id_, key_);
    const std::string_view value = values_.of(id_, key_);
    api_.require(api_.compare_and_swap(index_, key_.data(), key_.size(), old.data(), old.size(),
                                       value.data(), value.size()));
  }
  /// A job is put after all other keys, and popped.
  void queue() {
    const std::string prefix(8, '\xFF');
    put_into(index_, prefix + std::to_string(10'000'000 + id_), key_);
    shmtree_entry* entry = nullptr;
    api_.require(api_.pop_first(index_, prefix.data(), prefix.size(), &entry));
    expect(as_text(entry->value, entry->value_size) == key_, "a pop gave another job");
    api_.entry_free(entry);
  }
  void erase() { api_.require(api_.erase(index_, key_.data(), key_.size())); }
  void add() {
    std::int64_t sum = 0;
    api_.require(api_.add(index_, key_.data(), key_.size(), 1, &sum));
    expect(sum > 0, "an add gave a wrong sum");
  }
  void transact() {
    shmtree_index* begun = nullptr;
    api_.require(api_.begin(index_, &begun));
    const Library::Handle transaction(begun, api_.close);
    get_from(begun);
    put_into(begun, key_, values_.of(id_, key_));
    api_.require(api_.commit(begun));
  }

  std::uint64_t keys_in(const shmtree_range* range) {
    std::uint64_t keys = 0;
    api_.require(api_.count(index_, range, &keys));
    return keys;
  }

 private:
  struct Asked {
    KeyId id;
    std::string key;
    std::string value;
  };

  static constexpr Stamp stamp = 2;

  void get_from(shmtree_index* index) {
    std::size_t size = 0;
    api_.require(api_.get(index, key_.data(), key_.size(), buffer_.data(), buffer_.size(), &size));
    values_.check(id_, key_, {buffer_.data(), size});
  }
  void put_into(shmtree_index* index, std::string_view key, std::string_view value) {
    api_.require(api_.put(index, key.data(), key.size(), value.data(), value.size()));
  }

  const Library& api_;
  Library::Handle handle_;
  shmtree_index* index_ = handle_.get();
  Values values_;
  Values first_values_{values_.size()};
  std::string buffer_;
  const std::string large_value_ = std::string(4000, 'v');
  KeyId id_ = 0;
  std::string key_;
  std::array<Asked, 16> batch_{};
  std::array<shmtree_lookup, 16> lookups_{};
  std::size_t batched_ = 0;
};

using Call = void (Calls::*)();

struct Kind {
  std::string_view name;
  Call call;
  Call afterwards = nullptr;  ///< Checks or undoes it, and is not counted.
  bool on_new_keys = false;
  Call beforehand = nullptr;
};

constexpr auto kinds = std::to_array<Kind>({
    {"get", &Calls::get},
    {"miss", &Calls::miss, nullptr, true},
    {"get-many", &Calls::get_many},
    {"scan", &Calls::scan},
    {"count", &Calls::count},
    {"transaction", &Calls::transact, &Calls::get_written},
    {"compare-and-swap", &Calls::swap, &Calls::get_written},
    {"update", &Calls::put, &Calls::get_written},
    {"update-with-ttl", &Calls::put_with_ttl, &Calls::get_written},
    {"insert", &Calls::put, &Calls::get_written, true},
    {"erase", &Calls::erase, &Calls::miss},
    {"add", &Calls::add, &Calls::erase, true, &Calls::add},
    {"resize", &Calls::put_longer},
    {"large-put", &Calls::put_large},
    {"queue", &Calls::queue},
});

void make_calls(const Names& arguments) {
  const Library api(arguments[0]);
  const std::string& key_set = arguments[2];
  const KeyId loaded = std::stoul(arguments[3]);
  const KeyId sample_size = std::stoul(arguments[5]);
  Calls calls(api, arguments[1], std::stoul(arguments[4]));
  const std::uint64_t keys_at_first = calls.keys_in(nullptr);

  // Unless each has all the keys, no two samples have one in common, so that no call gains by an
  // earlier one.
  const KeyId stride = loaded / sample_size;
  KeyId offset = 0;
  for (const std::string& name : std::span(arguments).subspan(6)) {
    const Kind& kind = named(kinds, name);
    const auto run = [&](Call call, KeyId first, KeyId end) {
      for (KeyId i = first; call != nullptr && i < end; ++i) {
        const KeyId id = (kind.on_new_keys ? loaded : 0) + i * stride + offset % stride;
        calls.choose(id, make_key(key_set, id));
        (calls.*call)();
      }
    };
    run(kind.beforehand, 0, sample_size);
    run(kind.call, 0, 1);  // The first call pays for binding symbols, and is not counted.
    CALLGRIND_START_INSTRUMENTATION;
    run(kind.call, 1, sample_size);
    CALLGRIND_DUMP_STATS_AT(name.c_str());
    CALLGRIND_STOP_INSTRUMENTATION;
    run(kind.afterwards, 0, sample_size);
    ++offset;
  }
  expect(calls.keys_in(nullptr) == keys_at_first, "the inserts and erases did not cancel out");
}

}  // namespace
}  // namespace bench

int main(int argc, char** argv) {
  try {
    if (argc < 9) {
      throw std::invalid_argument(
          "it takes COMPLAINT-FILE LIBRARY INDEX KEY-SET KEYS VALUE-SIZE SAMPLE-SIZE CALL...");
    }
    bench::make_calls({argv + 2, argv + argc});
  } catch (const bench::WrongAnswer& error) {
    return (std::ofstream(argv[1]) << error.what() << std::flush) ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << "counted-calls: " << error.what() << '\n';
    return 1;
  }
}
