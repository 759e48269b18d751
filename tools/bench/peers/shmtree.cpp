#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <utility>

#include "peers/peer.hpp"

namespace bench {
namespace {

class ShmtreeSession final : public Session {
 public:
  explicit ShmtreeSession(shmtree::Index index) : index_(std::move(index)) {}

  Value get(std::string_view key) override {
    Value value = no_value;
    const auto size = index_.get_into(key, {reinterpret_cast<char*>(&value), sizeof value});
    return size == sizeof value ? value : no_value;
  }
  void put(std::string_view key, Value value) override { index_.put(key, bytes_of(value)); }
  bool erase(std::string_view key) override { return index_.erase(key); }

  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    for (const auto& [key, value] : index_.scan({.from = from}, {.limit = limit})) {
      check(key, value_from(value));
    }
    return check;
  }

  void get_many(std::span<const std::string_view> keys, std::span<Value> values) override {
    answers_.resize(keys.size());
    index_.get_many(keys, answers_);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const auto& answer = answers_[i];
      values[i] = answer ? value_from(*answer) : no_value;
    }
  }

  void load_sorted(std::span<const shmtree::EntryView> entries) override {
    index_.put_many(entries);
  }

  void visit_all(const Visitor& visit) override {
    for (const auto& [key, value] : index_.scan()) visit(key, value_from(value));
  }

  std::uint64_t bytes_in_use() override {
    return shmtree::statistics(index_).nodes_used * index_.node_size();
  }

 private:
  shmtree::Index index_;
  std::vector<std::optional<std::string>> answers_;
};

class ShmtreeDatabase final : public Database {
 public:
  ShmtreeDatabase(std::string name, const shmtree::Options& options)
      : name_(std::move(name)), options_(options) {
    shmtree::Index::create(name_, options_);
  }
  ~ShmtreeDatabase() override {
    try {
      shmtree::remove(name_);
    } catch (const shmtree::Error&) {
      // The Scratch tries again at the end, and can report the failure.
    }
  }

  std::unique_ptr<Session> attach() override {
    return std::make_unique<ShmtreeSession>(shmtree::Index::open(name_, options_));
  }

 private:
  std::string name_;
  shmtree::Options options_;
};

}  // namespace

std::unique_ptr<Database> create_shmtree(std::string name, const shmtree::Options& options) {
  return std::make_unique<ShmtreeDatabase>(std::move(name), options);
}

}  // namespace bench
