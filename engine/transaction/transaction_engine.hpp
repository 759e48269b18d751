// What is behind a Transaction. It reads the index as any call does and notes what it finds, and it
// keeps its writes to itself. So until its commit it holds nothing.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "engine/calls/index_engine.hpp"
#include "engine/transaction/read_set.hpp"
#include "engine/transaction/write_set.hpp"

namespace shmtree::detail {

class TransactionEngine final : public Engine {
 public:
  explicit TransactionEngine(std::shared_ptr<IndexEngine> base)
      : Engine(Kind::transaction, base->index, base->file), base_(std::move(base)) {}

  /// False at a conflict. After any other failure the transaction stays open.
  [[nodiscard]] bool try_commit(Deadline& deadline);
  [[nodiscard]] bool committed() const { return state_ == State::committed; }
  /// Whether all that it has read is true of one instant.
  [[nodiscard]] bool is_consistent(Deadline& deadline);
  /// Throws if it has been committed, or has met a conflict.
  void require_open() const;

  /// Takes the first entry out of the window, which is left empty if there is none.
  std::optional<Entry> take_next(Deadline& deadline, Window& window, Reading reading);
  /// That of the entry which was taken last.
  [[nodiscard]] WallTime last_expiry() const { return last_expiry_; }

  IndexEngine& whole() override { return *base_; }

  bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) override;
  std::optional<WallTime> read_value(Deadline& deadline, std::string_view key,
                                     std::string& value) override;
  bool contains(Deadline& deadline, std::string_view key) override;
  std::optional<Entry> find_first(Deadline& deadline, const Window& window) override;
  std::unique_ptr<Cursor> scan(const Window& window, const ScanOptions& options) override;
  std::uint64_t count(Deadline& deadline, const Window& window) override;

  Outcome apply(Deadline& deadline, const Request& request) override;
  std::uint64_t put_many(std::span<const EntryView> entries, const Request& like) override;
  std::uint64_t erase_range(Deadline& deadline, Window window) override;
  std::optional<Entry> pop(Deadline& deadline, const Window& window) override;

 private:
  enum class State : std::uint8_t { open, committed, conflicted };

  /// Keys that the transaction knows to be missing.
  struct Gap {
    std::string low;
    std::string end;
  };

  [[nodiscard]] const WriteSet::Result* own_write(std::string_view key) const;
  [[nodiscard]] const WriteSet::Map::value_type* first_write_in(const Window& window) const;
  std::optional<WallTime> read_expiry(Deadline& deadline, std::string_view key);
  PageVersion read_base(Deadline& deadline, std::string_view key, KeyBuffer* low,
                        EntryReader& reader, std::string* whole_value);
  void read_stored(Deadline& deadline, Reading reading, ValueReader& reader,
                   std::string* whole_value = nullptr);
  std::optional<Entry> take_next_stored(Deadline& deadline, Window& window, Reading reading);
  void write(const Write& write);
  /// Returns work(). If that throws, it has neither written nor read.
  template <class Work>
  auto all_or_nothing(Work work) {
    const ReadSet::Mark read_before = reads_.mark();
    WriteSet::Savepoint written_before(writes_);
    try {
      return work();
    } catch (...) {
      reads_.cut_back_to(read_before);
      written_before.roll_back();
      gap_ = {};
      throw;
    }
  }
  void require_writable() const;
  void require_room(std::size_t cost) const;

  const std::shared_ptr<IndexEngine> base_;
  ReadSet reads_;
  WriteSet writes_;
  /// What the last search for a first entry passed, so that each pop need not pass all those
  /// before.
  Gap gap_;
  WallTime last_expiry_ = never;
  State state_ = State::open;
};

}  // namespace shmtree::detail
