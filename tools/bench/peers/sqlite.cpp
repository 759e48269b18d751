#include <sqlite3.h>

#include "peers/peer.hpp"

namespace bench {
namespace {

using Connection = std::unique_ptr<sqlite3, decltype(&sqlite3_close)>;
using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

constexpr const char* with_syncs = "PRAGMA synchronous = FULL";
// A commit logs each page that it changed, whole, so small pages are faster. The map and the cache,
// which is given in KiB, may each take 1 GiB.
constexpr const char* without_syncs = R"(
  PRAGMA page_size = 1024;
  PRAGMA synchronous = OFF;
  PRAGMA mmap_size = 1073741824;
  PRAGMA cache_size = -1048576;
)";
// Accounts have a table of their own, since SQLite is fastest with an integer key.
constexpr const char* schema = R"(
  PRAGMA journal_mode = WAL;
  CREATE TABLE entries (key BLOB PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
  CREATE TABLE accounts (id INTEGER PRIMARY KEY, balance INTEGER NOT NULL);
)";

void require(int status, int expected = SQLITE_OK) {
  if (status != expected)
    throw std::runtime_error(std::string("SQLite: ") + sqlite3_errstr(status));
}

/// SQLite's own handler sleeps for up to 100 ms, which would count against it at the end of a run.
int sleep_and_retry(void* /*context*/, int /*attempts*/) {
  sqlite3_sleep(1);
  return 1;
}

Connection connect(const Setup& setup) {
  constexpr int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
  sqlite3* opened = nullptr;
  const int status = sqlite3_open_v2((setup.directory + "/data").c_str(), &opened, flags, nullptr);
  Connection connection(opened, sqlite3_close);
  require(status);
  require(sqlite3_busy_handler(opened, sleep_and_retry, nullptr));
  require(
      sqlite3_exec(opened, setup.durable ? with_syncs : without_syncs, nullptr, nullptr, nullptr));
  return connection;
}

int bind_one(sqlite3_stmt* statement, int place, std::int64_t number) {
  return sqlite3_bind_int64(statement, place, number);
}
int bind_one(sqlite3_stmt* statement, int place, std::string_view bytes) {
  return sqlite3_bind_blob64(statement, place, bytes.data(), bytes.size(), SQLITE_STATIC);
}

void run(const Statement& statement, auto... arguments) {
  [[maybe_unused]] int place = 0;
  (require(bind_one(statement.get(), ++place, arguments)), ...);
  require(sqlite3_step(statement.get()), SQLITE_DONE);
  require(sqlite3_reset(statement.get()));
}

void for_each_row(const Statement& statement, const auto& visit) {
  while (sqlite3_step(statement.get()) == SQLITE_ROW) visit(statement.get());
  require(sqlite3_reset(statement.get()));  // Gives the error, if one ended the rows.
}

std::string_view column(sqlite3_stmt* row, int place) {
  const void* const bytes = sqlite3_column_blob(row, place);
  return as_text(bytes, sqlite3_column_bytes(row, place));
}

class SqliteSession final : public Session {
 public:
  explicit SqliteSession(const Setup& setup) : connection_(connect(setup)) {}

  void put(std::string_view key, std::string_view value) override { run(replace_, key, value); }

  /// One statement both reads and writes a balance, which saves a second search for each account.
  unsigned transfer(const Transfer& transfer) override {
    run(begin_);
    run(add_, transfer.from, -std::int64_t{transfer.amount});
    run(add_, transfer.to, transfer.amount);
    run(commit_);
    return 0;
  }

  void visit_all(const Visitor& visit) override {
    for_each_row(prepare("SELECT key, value FROM entries"),
                 [&](sqlite3_stmt* row) { visit(column(row, 0), column(row, 1)); });
  }

  void open_accounts(Account accounts, Balance balance) override {
    const Statement insert = prepare("INSERT INTO accounts VALUES (?1, ?2)");
    run(begin_);
    for (Account account = 0; account < accounts; ++account) {
      run(insert, account, static_cast<std::int64_t>(balance));
    }
    run(commit_);
  }

  std::vector<Balance> balances() override {
    std::vector<Balance> all;
    for_each_row(prepare("SELECT balance FROM accounts ORDER BY id"),
                 [&](sqlite3_stmt* row) { all.push_back(sqlite3_column_int64(row, 0)); });
    return all;
  }

 private:
  Statement prepare(const char* text) {
    sqlite3_stmt* statement = nullptr;
    require(sqlite3_prepare_v3(connection_.get(), text, -1, SQLITE_PREPARE_PERSISTENT, &statement,
                               nullptr));
    return {statement, sqlite3_finalize};
  }

  Connection connection_;
  Statement replace_ = prepare("REPLACE INTO entries VALUES (?1, ?2)");
  Statement begin_ = prepare("BEGIN IMMEDIATE");
  Statement add_ = prepare("UPDATE accounts SET balance = balance + ?2 WHERE id = ?1");
  Statement commit_ = prepare("COMMIT");
};

}  // namespace

Attach create_sqlite(const Setup& setup) {
  sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);  // Spares each allocation a mutex.
  require(sqlite3_exec(connect(setup).get(), schema, nullptr, nullptr, nullptr));
  return [setup] { return std::make_unique<SqliteSession>(setup); };
}

}  // namespace bench
