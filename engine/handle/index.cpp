// The public handle: it checks arguments, and puts each call in the engine's terms.
#include <shmtree/admin.hpp>
#include <shmtree/shmtree.hpp>

#include <algorithm>
#include <utility>

#include "engine/attachment/errors.hpp"
#include "engine/calls/index_engine.hpp"
#include "engine/file/sync.hpp"
#include "engine/handle/checked_calls.hpp"
#include "engine/log/checkpoint.hpp"

namespace shmtree {
namespace {

using detail::Deadline;
using detail::Direction;
using detail::Engine;
using detail::Window;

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
  check_sizes(*engine_, key);
  Deadline deadline(engine_->index);
  return engine_->get(deadline, key, value);
}

std::optional<std::size_t> Index::get_into(std::string_view key, std::span<char> buffer) const {
  check_sizes(*engine_, key);
  const std::size_t size = engine_->get_into(key, buffer);
  return size != detail::missing ? std::optional(size) : std::nullopt;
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
  struct Strings final : detail::Answers {
    void take(std::size_t number, const std::optional<std::string_view>& value) override {
      std::optional<std::string>& string = strings[number];
      if (!value) return string.reset();
      if (!string || string->size() != value->size()) {
        string = *value;
      } else {
        detail::copy_bytes(string->data(), value->data(), value->size());
      }
    }
    std::span<std::optional<std::string>> strings;
  } answers;
  answers.strings = values;
  detail::get_many(*engine_, keys, answers);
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

bool Index::put_row_id(std::string_view key, std::uint64_t row_id) {
  return put(key, encode_row_id(row_id));
}

std::optional<std::uint64_t> Index::get_row_id(std::string_view key) const {
  const std::optional<std::string> value = get(key);
  return value ? std::optional(decode_row_id(*value)) : std::nullopt;
}

void Index::sync() {
  if (engine_->index.has(detail::Feature::log)) {
    Deadline deadline(engine_->index);
    return detail::sync_log(engine_->whole(), deadline);
  }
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
  if (const std::shared_ptr<Engine> closing = std::move(engine_); may_have_written) {
    detail::sync_log_on_closing(closing->whole());
  }
  if (opened.use_count() == 1) detail::with_public_errors([&] { opened->file.leave(); });
  if (may_have_written) refuse_if_sync_failed(opened->index);
}

const std::string& Index::name() const { return engine_->index.name; }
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
