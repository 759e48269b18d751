// The calls on keys, which an index, a transaction and a view each answer in their own way. The API
// reaches them through one virtual call.
#pragma once

#include <shmtree/shmtree.hpp>

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/file/file_session.hpp"
#include "engine/tree/readers.hpp"
#include "engine/write/request.hpp"

namespace shmtree::detail {

class Engine;
class IndexEngine;

/// What is behind a Scan. It holds nothing between its steps.
class Cursor {
 public:
  virtual ~Cursor() = default;
  /// Empty only at the end. Lasts until the next call.
  virtual std::span<const EntryView> next_batch(Deadline& deadline) = 0;
  /// For an entry of that batch.
  [[nodiscard]] virtual WallTime expiry_of(const EntryView& entry) const = 0;

  std::shared_ptr<Engine> source;  ///< So that a Scan may outlive its handle.
};

/// Receives what many lookups have found, in any order.
class Answers {
 public:
  /// The bytes last only for the call.
  virtual void take(std::size_t number, const std::optional<std::string_view>& value) = 0;

 protected:
  ~Answers() = default;
};

/// Keys and values have been checked against the limits before they get here.
class Engine {
 public:
  enum class Kind : std::uint8_t { index, transaction, view };

  Engine(Kind own_kind, Attachment& attachment, FileSession& session)
      : kind(own_kind), index(attachment), file(session) {}
  virtual ~Engine() = default;

  static Engine& of(const Index& handle) { return *handle.engine_; }
  static Index handle_on(std::shared_ptr<Engine> engine) { return Index(std::move(engine)); }

  /// The index itself.
  virtual IndexEngine& whole() = 0;

  /// The time by which this engine judges expiry.
  [[nodiscard]] virtual WallTime time() const { return shm::wall_time_ms(); }

  /// Returns the value's size or `missing`, and copies the value only if all of it fits.
  virtual std::size_t get_into(std::string_view key, std::span<char> buffer);
  /// `value` is left alone if the key is missing.
  bool get(Deadline& deadline, std::string_view key, std::string& value);
  virtual bool fetch(Deadline& deadline, std::string_view key, Fetched& fetched) = 0;
  /// For a value of any size. Returns its time of expiry, or none, and rubbish in `value`, if the
  /// key is missing.
  virtual std::optional<WallTime> read_value(Deadline& deadline, std::string_view key,
                                             std::string& value) = 0;
  virtual bool contains(Deadline& deadline, std::string_view key);
  virtual void lookup_many(Deadline& deadline, std::span<const std::string_view> keys,
                           Answers& answers);
  virtual std::optional<Entry> find_first(Deadline& deadline, const Window& window) = 0;
  virtual std::unique_ptr<Cursor> scan(const Window& window, const ScanOptions& options) = 0;
  virtual std::uint64_t count(Deadline& deadline, const Window& window) = 0;

  virtual Outcome apply(Deadline& deadline, const Request& request) = 0;
  /// Its two commonest requests, which the index compiles for themselves. put() returns whether the
  /// key is new, except in a transaction, where it reads nothing.
  virtual bool put(std::string_view key, std::string_view value);
  virtual bool erase(std::string_view key);
  /// `like` is as in Batch. Returns how many keys are new, if it wants answers.
  virtual std::uint64_t put_many(std::span<const EntryView> entries, const Request& like) = 0;
  virtual std::uint64_t erase_range(Deadline& deadline, Window window) = 0;
  virtual std::optional<Entry> pop(Deadline& deadline, const Window& window) = 0;
  virtual std::optional<Entry> pop_first(std::string_view prefix);

  const Kind kind;
  Attachment& index;
  FileSession& file;
};

/// An engine whose entries are just those of some leaves.
class LeafEngine : public Engine {
 public:
  using Engine::Engine;

  /// `low` is as in Goal.
  virtual PageVersion read_leaf(Deadline& deadline, std::string_view key, KeyBuffer* low,
                                LeafReader& reader) = 0;
  /// The same, and if the reader finds an entry, `value` gets the whole of its value.
  virtual PageVersion read_entry(Deadline& deadline, std::string_view key, KeyBuffer* low,
                                 EntryReader& reader, std::string& value) = 0;

  std::optional<WallTime> read_value(Deadline& deadline, std::string_view key,
                                     std::string& value) final;

  std::unique_ptr<Cursor> scan(const Window& window, const ScanOptions& options) override;
  std::uint64_t count(Deadline& deadline, const Window& window) override;
};

}  // namespace shmtree::detail
