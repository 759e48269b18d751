#include <db.h>

#include <array>
#include <cstdlib>
#include <utility>

#include "peers/peer.hpp"

namespace bench {
namespace {

constexpr std::uint32_t page_bytes = 4096;

void require(int status) {
  if (status != 0) throw std::runtime_error(std::string("Berkeley DB: ") + db_strerror(status));
}

bool found(int status) {
  if (status == DB_NOTFOUND) return false;
  require(status);
  return true;
}

DBT to_berkeley(std::string_view bytes) {
  DBT result{};
  result.data = const_cast<char*>(bytes.data());
  result.size = static_cast<std::uint32_t>(bytes.size());
  return result;
}

std::string_view from_berkeley(const DBT& bytes) {
  return {static_cast<const char*>(bytes.data), bytes.size};
}

class BerkeleySession final : public Session {
 public:
  explicit BerkeleySession(const Site& site) {
    constexpr std::uint64_t gibibyte = 1U << 30U;
    require(db_env_create(&environment_, 0));
    require(environment_->set_cachesize(environment_, site.capacity_bytes / gibibyte,
                                        site.capacity_bytes % gibibyte, 1));
    require(environment_->open(environment_, site.directory.c_str(),
                               DB_CREATE | DB_INIT_CDB | DB_INIT_MPOOL, 0600));
    require(db_create(&table_, environment_, 0));
    require(table_->set_pagesize(table_, page_bytes));
    require(table_->open(table_, nullptr, "table", nullptr, DB_BTREE, DB_CREATE, 0600));
  }
  ~BerkeleySession() override {
    table_->close(table_, 0);
    environment_->close(environment_, 0);
  }

  Value get(std::string_view key) override {
    DBT wanted = to_berkeley(key);
    DBT bytes{};
    const bool present = found(table_->get(table_, nullptr, &wanted, &bytes, 0));
    return present ? value_from(from_berkeley(bytes)) : no_value;
  }

  void put(std::string_view key, Value value) override {
    DBT key_bytes = to_berkeley(key);
    DBT value_bytes = to_berkeley(bytes_of(value));
    require(table_->put(table_, nullptr, &key_bytes, &value_bytes, 0));
  }

  bool erase(std::string_view key) override {
    DBT unwanted = to_berkeley(key);
    return found(table_->del(table_, nullptr, &unwanted, 0));
  }

  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    return walk(from, limit, check);
  }
  void visit_all(const Visitor& visit) override { walk({}, no_limit, std::cref(visit)); }

  std::uint64_t bytes_in_use() override {
    DB_BTREE_STAT* pages = nullptr;
    require(table_->stat(table_, nullptr, &pages, 0));
    const std::uint64_t used = pages->bt_int_pg + pages->bt_leaf_pg + pages->bt_over_pg;
    std::free(pages);
    return used * page_bytes;
  }

 private:
  /// Returns how many entries it visited.
  static std::uint64_t visit_batch(DBT& batch, std::uint64_t limit, auto& visit) {
    void* place = nullptr;
    DB_MULTIPLE_INIT(place, &batch);
    for (std::uint64_t visited = 0; visited < limit; ++visited) {
      DBT key{};
      DBT value{};
      DB_MULTIPLE_KEY_NEXT(place, &batch, key.data, key.size, value.data, value.size);
      if (place == nullptr) return visited;
      visit(from_berkeley(key), value_from(from_berkeley(value)));
    }
    return limit;
  }

  /// By bulk retrieval, which is many times faster than a cursor step for each entry.
  template <class Visit>
  Visit walk(std::string_view from, std::uint64_t limit, Visit visit) {
    DBC* cursor = nullptr;
    require(table_->cursor(table_, nullptr, &cursor, 0));
    const std::unique_ptr<DBC, int (*)(DBC*)> closer(cursor, cursor->close);
    DBT key = to_berkeley(from);
    DBT batch{};
    batch.data = buffer_.data();
    batch.ulen = limit == no_limit ? sizeof buffer_ : page_bytes;
    batch.flags = DB_DBT_USERMEM;
    std::uint32_t step = from.empty() ? DB_FIRST : DB_SET_RANGE;
    while (limit > 0 && found(cursor->get(cursor, &key, &batch, step | DB_MULTIPLE_KEY))) {
      limit -= visit_batch(batch, limit, visit);
      step = DB_NEXT;
    }
    return visit;
  }

  DB_ENV* environment_ = nullptr;
  DB* table_ = nullptr;
  std::array<std::uint32_t, 16'384> buffer_ = {};
};

class BerkeleyDatabase final : public Database {
 public:
  explicit BerkeleyDatabase(Site site) : site_(std::move(site)) { attach(); }
  std::unique_ptr<Session> attach() override { return std::make_unique<BerkeleySession>(site_); }

 private:
  Site site_;
};

}  // namespace

std::unique_ptr<Database> create_berkeley(const Site& site) {
  return std::make_unique<BerkeleyDatabase>(site);
}

}  // namespace bench
