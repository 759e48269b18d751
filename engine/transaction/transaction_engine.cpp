// A transaction's life, and its calls on one key.
#include "engine/transaction/transaction_engine.hpp"

#include "engine/write/decide.hpp"

namespace shmtree::detail {

void TransactionEngine::require_open() const {
  if (state_ == State::conflicted) {
    throw Error(ErrorCode::conflict, "something that the transaction read from " + index.title() +
                                         " has changed, so it has written nothing; run it again");
  }
  if (state_ == State::committed) {
    throw Error(ErrorCode::invalid_argument, "the transaction has been committed; begin another");
  }
}

void TransactionEngine::require_writable() const {
  require_open();
  if (index.options.read_only) index.refuse_write();
}

void TransactionEngine::require_room(std::size_t cost) const {
  if (reads_.cost() + writes_.cost() + cost <= max_transaction_size) return;
  throw Error(
      ErrorCode::transaction_too_large,
      "the transaction is too large: what it has read and written has reached the limit of " +
          std::to_string(max_transaction_size >> 20U) + " MiB; divide it, or read through a view");
}

bool TransactionEngine::try_commit(Deadline& deadline) {
  if (state_ == State::conflicted) return false;
  require_open();
  try {
    state_ = base_->commit(deadline, reads_, writes_) ? State::committed : State::conflicted;
  } catch (const Error& error) {
    if (error.code() == ErrorCode::not_durable)
      state_ = State::committed;  // It must not run again.
    throw;
  }
  return committed();
}

bool TransactionEngine::is_consistent(Deadline& deadline) {
  return state_ == State::open ? base_->reads_hold(deadline, reads_) : committed();
}

/// It is there for the transaction whatever its time of expiry.
const WriteSet::Result* TransactionEngine::own_write(std::string_view key) const {
  require_open();
  const auto found = writes_.map().find(key);
  return found != writes_.map().end() ? &found->second : nullptr;
}

PageVersion TransactionEngine::read_base(Deadline& deadline, std::string_view key, KeyBuffer* low,
                                         EntryReader& reader, std::string* whole_value) {
  require_room(0);
  return whole_value != nullptr ? base_->read_entry(deadline, key, low, reader, *whole_value)
                                : base_->read_leaf(deadline, key, low, reader);
}

void TransactionEngine::read_stored(Deadline& deadline, Reading reading, ValueReader& reader,
                                    std::string* whole_value) {
  const PageVersion leaf = read_base(deadline, reader.key, nullptr, reader, whole_value);
  KeyBuffer end;
  end.assign(reader.key);
  end.advance();
  const LeafEntry entry{reader.key, reader.fetched.stored()};
  reads_.add(reader.key, end.view(), reader.found ? &entry : nullptr, leaf, reading);
  if (reader.found && entry.value.age() != 0) base_->touch(deadline, reader.key);
}

bool TransactionEngine::fetch(Deadline& deadline, std::string_view key, Fetched& fetched) {
  if (const WriteSet::Result* const own = own_write(key)) {
    if (own->value) fetched.stand_for(*own->value, own->expiry);
    return own->value.has_value();
  }
  ValueReader reader(key);
  read_stored(deadline, Reading::values, reader);
  if (reader.found) fetched.copy(reader.fetched.stored());
  return reader.found;
}

std::optional<WallTime> TransactionEngine::read_value(Deadline& deadline, std::string_view key,
                                                      std::string& value) {
  if (const WriteSet::Result* const own = own_write(key)) {
    if (!own->value) return std::nullopt;
    value = *own->value;
    return own->expiry;
  }
  ValueReader reader(key);
  read_stored(deadline, Reading::values, reader, &value);
  return reader.expiry();
}

std::optional<WallTime> TransactionEngine::read_expiry(Deadline& deadline, std::string_view key) {
  if (const WriteSet::Result* const own = own_write(key)) {
    return own->value ? std::optional(own->expiry) : std::nullopt;
  }
  ValueReader reader(key);
  read_stored(deadline, Reading::keys, reader);
  return reader.expiry();
}

bool TransactionEngine::contains(Deadline& deadline, std::string_view key) {
  return read_expiry(deadline, key).has_value();
}

void TransactionEngine::write(const Write& write) {
  require_room(WriteSet::cost_of(write.key, write.value));
  writes_.set(write);
  if (write.value && precedes(write.key, gap_.end) && !precedes(write.key, gap_.low)) gap_ = {};
}

/// It reads no more than the answer depends on, so that no more can be a conflict.
Outcome TransactionEngine::apply(Deadline& deadline, const Request& request) {
  require_writable();
  std::optional<WallTime> expiry;
  std::string value;
  const bool reads_value = request.needs_old_value() || request.verb == Verb::retime;
  if (reads_value) {
    expiry = read_value(deadline, request.key, value);
  } else if (!request.is_blind()) {
    expiry = read_expiry(deadline, request.key);
  }
  Digits digits;
  const Decision decision =
      decide(request, {expiry.has_value(), reads_value, value, expiry.value_or(never)}, digits);
  if (decision.outcome.applied) write(decision.write_for(request));
  if (expiry && request.previous != nullptr) *request.previous = std::move(value);
  return decision.outcome;
}

std::uint64_t TransactionEngine::put_many(std::span<const EntryView> entries, const Request& like) {
  Deadline deadline(index);
  return all_or_nothing([&] {
    Batch batch{entries, like};
    while (!batch.entries.empty()) batch.pass(apply(deadline, batch.next()));
    return batch.added;
  });
}

}  // namespace shmtree::detail
