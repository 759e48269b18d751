#include <lmdb.h>

#include <filesystem>
#include <utility>

#include "peers/peer.hpp"

namespace bench {
namespace {

void require(int status) {
  if (status != MDB_SUCCESS) throw std::runtime_error(std::string("LMDB: ") + mdb_strerror(status));
}

bool found(int status) {
  if (status == MDB_NOTFOUND) return false;
  require(status);
  return true;
}

MDB_val to_lmdb(std::string_view bytes) { return {bytes.size(), const_cast<char*>(bytes.data())}; }
std::string_view from_lmdb(const MDB_val& bytes) { return as_text(bytes.mv_data, bytes.mv_size); }

class LmdbSession final : public Session {
 public:
  LmdbSession(const Setup& setup, unsigned batch) : directory_(setup.directory), batch_(batch) {
    // The file is sparse. It needs far more room than the data, because LMDB reuses no page while a
    // reader that might see it is off the processor.
    constexpr std::size_t map_bytes = std::size_t{64} << 30U;
    const unsigned flags = setup.durable ? 0 : MDB_NOSYNC | MDB_WRITEMAP;
    require(mdb_env_create(&environment_));
    require(mdb_env_set_mapsize(environment_, map_bytes));
    require(mdb_env_set_maxreaders(environment_, 1024));
    require(mdb_env_open(environment_, directory_.c_str(), flags, 0600));
    require(mdb_txn_begin(environment_, nullptr, MDB_RDONLY, &reader_));
    require(mdb_dbi_open(reader_, nullptr, 0, &table_));
    require(mdb_cursor_open(reader_, table_, &read_cursor_));
    mdb_txn_reset(reader_);
  }
  ~LmdbSession() override {
    if (writer_ != nullptr) mdb_txn_abort(writer_);
    mdb_cursor_close(read_cursor_);
    mdb_txn_abort(reader_);
    mdb_env_close(environment_);
  }

  std::string_view get(std::string_view key, std::span<char> buffer) override {
    MDB_val wanted = to_lmdb(key);
    MDB_val bytes{};
    const bool present = found(mdb_get(begin_read(), table_, &wanted, &bytes));
    const std::string_view value = present ? copy_into(buffer, from_lmdb(bytes)) : "";
    end_read();
    return value;
  }

  void put(std::string_view key, std::string_view value) override {
    MDB_val key_bytes = to_lmdb(key);
    MDB_val value_bytes = to_lmdb(value);
    require(mdb_put(begin_write(), table_, &key_bytes, &value_bytes, 0));
    end_write();
  }

  bool erase(std::string_view key) override {
    MDB_val unwanted = to_lmdb(key);
    const bool present = found(mdb_del(begin_write(), table_, &unwanted, nullptr));
    end_write();
    return present;
  }

  ScanCheck scan(std::string_view from, std::uint64_t limit, ScanCheck check) override {
    return walk(from, limit, check);
  }

  void load_sorted(std::span<const shmtree_entry> entries) override {
    for (const auto& [key, key_size, value, value_size] : entries) {
      put_at_cursor(as_text(key, key_size), as_text(value, value_size), MDB_APPEND);
    }
    commit();
  }

  void commit() override {
    release_reader();
    writes_ = 0;
    write_cursor_ = nullptr;
    if (writer_ != nullptr) require(mdb_txn_commit(std::exchange(writer_, nullptr)));
  }

  unsigned transfer(const Transfer& transfer) override {
    add_to(transfer.from, -Balance{transfer.amount});
    add_to(transfer.to, transfer.amount);
    commit();
    return 0;
  }

  void visit_all(const Visitor& visit) override {
    walk({}, no_limit, std::cref(visit));
    release_reader();
  }

  std::uint64_t bytes_in_use() override {
    MDB_stat pages{};
    require(mdb_env_stat(environment_, &pages));
    return (pages.ms_branch_pages + pages.ms_leaf_pages + pages.ms_overflow_pages) * pages.ms_psize;
  }

  /// A run with several processes leaves a long list of free pages, which from then on nearly
  /// halves the rate of single writes. Batches gain more from reusing those pages than they lose.
  void refresh() override {
    MDB_envinfo extent{};
    MDB_stat pages{};
    require(mdb_env_info(environment_, &extent));
    require(mdb_env_stat(environment_, &pages));
    if (batch_ > 1 || extent.me_last_pgno < bytes_in_use() / pages.ms_psize + 64) return;
    const std::filesystem::path copy = directory_ / "copy";
    std::filesystem::create_directory(copy);
    require(mdb_env_copy2(environment_, copy.c_str(), MDB_CP_COMPACT));
    std::filesystem::rename(copy / "data.mdb", directory_ / "data.mdb");
  }

 private:
  /// Reads go through an open write transaction, so that they see its writes.
  MDB_txn* begin_read() {
    if (writer_ != nullptr) return writer_;
    if (reads_++ == 0) require(mdb_txn_renew(reader_));
    return reader_;
  }
  void end_read() {
    if (reads_ == batch_) release_reader();
  }
  void release_reader() {
    if (std::exchange(reads_, 0) != 0) mdb_txn_reset(reader_);
  }

  MDB_txn* begin_write() {
    release_reader();
    if (writer_ == nullptr) require(mdb_txn_begin(environment_, nullptr, 0, &writer_));
    return writer_;
  }
  void end_write() {
    if (++writes_ == batch_) commit();
  }

  /// LMDB closes it with the transaction.
  MDB_cursor* write_cursor() {
    if (write_cursor_ == nullptr) require(mdb_cursor_open(begin_write(), table_, &write_cursor_));
    return write_cursor_;
  }

  void put_at_cursor(std::string_view key, std::string_view value, unsigned flags) {
    MDB_val key_bytes = to_lmdb(key);
    MDB_val value_bytes = to_lmdb(value);
    require(mdb_cursor_put(write_cursor(), &key_bytes, &value_bytes, flags));
  }

  /// The cursor writes where it has read, which saves a second search.
  void add_to(Account account, Balance amount) {
    const std::uint64_t key = key_of(account);
    MDB_val wanted = to_lmdb(bytes_of(key));
    MDB_val balance{};
    require(mdb_cursor_get(write_cursor(), &wanted, &balance, MDB_SET));
    put_at_cursor(bytes_of(key), bytes_of(word_at(from_lmdb(balance)) + amount), MDB_CURRENT);
  }

  MDB_cursor* begin_scan() {
    if (begin_read() == writer_) return write_cursor();
    require(mdb_cursor_renew(reader_, read_cursor_));
    return read_cursor_;
  }

  template <class Visit>
  Visit walk(std::string_view from, std::uint64_t limit, Visit visit) {
    MDB_cursor* cursor = begin_scan();
    MDB_val key = to_lmdb(from);
    MDB_val value{};
    MDB_cursor_op step = from.empty() ? MDB_FIRST : MDB_SET_RANGE;
    for (; limit > 0 && found(mdb_cursor_get(cursor, &key, &value, step)); --limit) {
      visit(from_lmdb(key), from_lmdb(value));
      step = MDB_NEXT;
    }
    end_read();
    return visit;
  }

  std::filesystem::path directory_;
  unsigned batch_;
  unsigned reads_ = 0;
  unsigned writes_ = 0;
  MDB_env* environment_ = nullptr;
  MDB_dbi table_ = 0;
  MDB_txn* reader_ = nullptr;
  MDB_txn* writer_ = nullptr;
  MDB_cursor* read_cursor_ = nullptr;
  MDB_cursor* write_cursor_ = nullptr;
};

}  // namespace

Attach create_lmdb(const Setup& setup, unsigned operations_per_transaction) {
  Attach attach = [=] { return std::make_unique<LmdbSession>(setup, operations_per_transaction); };
  attach();  // The first session makes the files.
  return attach;
}

}  // namespace bench
