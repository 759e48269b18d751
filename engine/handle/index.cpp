// The public handle: it checks arguments, and puts each call in the engine's terms.
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <charconv>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/calls/index_engine.hpp"
#include "engine/file/sync.hpp"
#include "engine/handle/transaction.hpp"

namespace shmtree {
namespace {

using detail::Condition;
using detail::Deadline;
using detail::Direction;
using detail::Engine;
using detail::Fetched;
using detail::Window;

[[noreturn, gnu::cold]] void refuse_key(const Engine& engine, std::string_view key) {
  const std::uint32_t limit = engine.index.geometry.max_key;
  if (key.empty()) throw Error(ErrorCode::empty_key, "the key is empty; a key has at least 1 byte");
  throw Error(ErrorCode::key_too_long,
              "the key is too long: it has " + std::to_string(key.size()) + " bytes, and " +
                  engine.index.title() + " takes at most " + std::to_string(limit) +
                  (limit < detail::longest_key ? "; nodes of 2 KiB or more take 511" : ""));
}

[[noreturn, gnu::cold]] void refuse_value(std::string_view value) {
  throw Error(ErrorCode::value_too_large,
              "the value is too large: it has " + std::to_string(value.size()) +
                  " bytes, and the limit is " + std::to_string(max_value_size) + " (16 MiB)");
}

[[gnu::always_inline]] inline void check_sizes(const Engine& engine, std::string_view key,
                                               std::string_view value = {}) {
  if (key.empty() || key.size() > engine.index.geometry.max_key) refuse_key(engine, key);
  if (value.size() > max_value_size) refuse_value(value);
}

[[gnu::always_inline]] inline bool get_value(Engine& engine, Deadline& deadline,
                                             std::string_view key, std::string& value) {
  check_sizes(engine, key);
  Fetched fetched;
  if (!engine.fetch(deadline, key, fetched)) return false;
  if (!fetched.large()) [[likely]] {
    fetched.assign_to(value);
    return true;
  }
  std::string large;
  if (!engine.read_value(deadline, key, large)) return false;
  value = std::move(large);
  return true;
}

detail::Outcome apply(Engine& engine, const detail::Change& change) {
  check_sizes(engine, change.key, change.value.value_or(std::string_view()));
  Deadline deadline(engine.index);
  return engine.apply(deadline, change);
}

std::int64_t parse_number(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) {
    throw Error(ErrorCode::not_a_number,
                "the value is not a number; add needs a whole number in decimal, such as -12");
  }
  if (error != std::errc()) {
    throw Error(ErrorCode::overflow, "the value overflows the 64 signed bits that add works in");
  }
  return number;
}

}  // namespace

Index::Index(std::shared_ptr<Engine> engine) : engine_(std::move(engine)) {}
Index::Index(Index&& other) noexcept = default;
Index& Index::operator=(Index&& other) noexcept = default;
Index::~Index() = default;

std::optional<std::string> Index::get(std::string_view key) const {
  std::optional<std::string> value(std::in_place);
  if (!get(key, *value)) value.reset();
  return value;
}

bool Index::get(std::string_view key, std::string& value) const {
  Deadline deadline(engine_->index);
  return get_value(*engine_, deadline, key, value);
}

std::optional<std::size_t> Index::get_into(std::string_view key, std::span<char> buffer) const {
  const auto deliver = [buffer](std::string_view value) {
    if (value.size() <= buffer.size())
      detail::copy_bytes(buffer.data(), value.data(), value.size());
    return value.size();
  };
  check_sizes(*engine_, key);
  Deadline deadline(engine_->index);
  Fetched fetched;
  if (!engine_->fetch(deadline, key, fetched)) return std::nullopt;
  if (!fetched.large()) [[likely]]
    return deliver(fetched.stored().bytes);
  if (const std::size_t size = fetched.stored().as_large().size; size > buffer.size()) return size;
  std::string large;
  if (!engine_->read_value(deadline, key, large)) return std::nullopt;
  return deliver(large);
}

bool Index::contains(std::string_view key) const {
  check_sizes(*engine_, key);
  Deadline deadline(engine_->index);
  return engine_->contains(deadline, key);
}

void Index::get_many(std::span<const std::string_view> keys,
                     std::span<std::optional<std::string>> values) const {
  if (keys.size() != values.size()) {
    throw Error(ErrorCode::invalid_argument, "get_many needs as many values as keys");
  }
  for (const std::string_view key : keys) check_sizes(*engine_, key);
  Deadline deadline(engine_->index);
  engine_->lookup_many(deadline, keys, values);
}

std::optional<Entry> Index::floor(std::string_view key) const {
  Deadline deadline(engine_->index);
  return engine_->find_first(deadline, Window::down_from(key));
}

std::optional<Entry> Index::ceiling(std::string_view key) const {
  Deadline deadline(engine_->index);
  return engine_->find_first(deadline, Window({.from = key}, Direction::ascending));
}

Scan Index::scan(const Range& range, const ScanOptions& options) const {
  std::unique_ptr<detail::Cursor> cursor = engine_->scan(
      Window(range, options.reverse ? Direction::descending : Direction::ascending), options);
  cursor->source = engine_;
  return Scan(std::move(cursor));
}

std::uint64_t Index::count(const Range& range) const {
  Deadline deadline(engine_->index);
  return engine_->count(deadline, Window(range, Direction::ascending));
}

bool Index::put(std::string_view key, std::string_view value) {
  if (engine_->kind == Engine::Kind::transaction) return !apply(*engine_, {key, value}).was_present;
  check_sizes(*engine_, key, value);
  return engine_->put(key, value);
}

void detail::put_without_answer(const Index& handle, std::string_view key, std::string_view value) {
  Engine& engine = Engine::of(handle);
  check_sizes(engine, key, value);
  engine.put(key, value);
}

bool Index::erase(std::string_view key) {
  check_sizes(*engine_, key);
  return engine_->erase(key);
}

void Index::put_many(std::span<const EntryView> entries) {
  for (const auto& [key, value] : entries) check_sizes(*engine_, key, value);
  engine_->put_many(entries);
}

std::uint64_t Index::put_many_and_count(std::span<const EntryView> entries) {
  for (const auto& [key, value] : entries) check_sizes(*engine_, key, value);
  if (engine_->kind != Engine::Kind::transaction) return engine_->put_many(entries);
  return std::ranges::count_if(
      entries, [this](const EntryView& entry) { return put(entry.key, entry.value); });
}

std::uint64_t Index::erase_range(const Range& range) {
  Deadline deadline(engine_->index);
  std::uint64_t erased = 0;
  for (Window window(range, Direction::ascending); !window.empty();) {
    erased += engine_->erase_slice(deadline, window);
  }
  return erased;
}

bool Index::put_if_absent(std::string_view key, std::string_view value) {
  return apply(*engine_, {key, value, Condition::if_absent}).applied;
}

bool Index::replace(std::string_view key, std::string_view value) {
  return apply(*engine_, {key, value, Condition::if_present}).applied;
}

bool Index::compare_and_swap(std::string_view key, std::string_view expected,
                             std::string_view desired) {
  return apply(*engine_, {key, desired, Condition::if_equal, expected}).applied;
}

bool Index::erase_if_equal(std::string_view key, std::string_view expected) {
  return apply(*engine_, {key, std::nullopt, Condition::if_equal, expected}).applied;
}

std::optional<std::string> Index::exchange(std::string_view key, std::string_view value) {
  std::string previous;
  if (!apply(*engine_, {.key = key, .value = value, .previous = &previous}).was_present) {
    return std::nullopt;
  }
  return previous;
}

std::int64_t Index::add(std::string_view key, std::int64_t delta) {
  Deadline deadline(engine_->index);
  // A try fails only because another writer of this key has succeeded.
  for (std::string text;;) {
    const bool present = get_value(*engine_, deadline, key, text);
    std::int64_t sum = 0;
    if (__builtin_add_overflow(present ? parse_number(text) : 0, delta, &sum)) {
      throw Error(ErrorCode::overflow, "adding " + std::to_string(delta) + " to " + text +
                                           " overflows the 64 signed bits that add works in");
    }
    const std::string desired = std::to_string(sum);
    const Condition condition = present ? Condition::if_equal : Condition::if_absent;
    if (engine_->apply(deadline, {key, desired, condition, text}).applied) return sum;
  }
}

std::optional<Entry> Index::pop_first(std::string_view prefix) {
  Deadline deadline(engine_->index);
  return engine_->pop(deadline, Window({.prefix = prefix}, Direction::ascending));
}

std::optional<Entry> Index::pop_last(std::string_view prefix) {
  Deadline deadline(engine_->index);
  return engine_->pop(deadline, Window({.prefix = prefix}, Direction::descending));
}

bool Index::put_row_id(std::string_view key, std::uint64_t row_id) {
  return put(key, encode_row_id(row_id));
}

std::optional<std::uint64_t> Index::get_row_id(std::string_view key) const {
  const std::optional<std::string> value = get(key);
  return value ? std::optional(decode_row_id(*value)) : std::nullopt;
}

void Index::sync() {
  engine_->whole()
      .sweep_in_passing();  // On the disk, what a dead thread has left would look like damage.
  detail::with_public_errors([this] { sync_file(engine_->index, engine_->index.segment); });
  refuse_if_sync_failed(engine_->index);
}

bool Index::sync_failed() const { return has_failed_sync(engine_->index); }

void Index::close() {
  if (!engine_) return;
  const std::shared_ptr<detail::OpenIndex> opened = engine_->whole().opened;
  const bool may_have_written =
      engine_->kind == Engine::Kind::index && !opened->index.options.read_only;
  engine_.reset();
  if (opened.use_count() == 1) detail::with_public_errors([&] { opened->file.leave(); });
  if (may_have_written) refuse_if_sync_failed(opened->index);
}

const std::string& Index::name() const { return engine_->index.segment.name(); }
std::size_t Index::node_size() const { return engine_->index.geometry.node_size; }
std::size_t Index::max_key_size() const { return engine_->index.geometry.max_key; }

bool Index::removed() const {
  return detail::with_public_errors([this] { return engine_->index.segment.removed(); });
}

std::size_t max_key_size(unsigned node_bits) {
  return detail::Geometry(detail::identity_for({.node_bits = node_bits})).max_key;
}

std::uint64_t recover(Index& index) { return detail::IndexEngine::of(index).recover(); }

}  // namespace shmtree
