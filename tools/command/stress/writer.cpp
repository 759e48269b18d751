#include "tools/command/stress/writer.hpp"

#include "libshm/clock.hpp"
#include "tools/command/stress/auditor.hpp"

namespace shmtree::command {
namespace {

/// Longer than any call takes.
constexpr std::chrono::milliseconds long_time = std::chrono::hours(1);

}  // namespace

Writer::Writer(const Ledger& ledger, std::uint64_t slot, Dice& dice)
    : journal(ledger, slot),
      course(ledger, slot, dice),
      ledger_(ledger),
      workload_(ledger.workload()),
      record_(ledger.workers()[slot]),
      dice_(dice),
      boundaries_(workload_.options, workload_.has_log) {}

// A batch that fails stays in doubt, to be settled as after a death.
void Writer::perform(Shape shape, const std::function<void()>& call) {
  request_ = {.shape = shape};
  try {
    call();
  } catch (const Error& error) {
    const bool is_too_large =
        error.code() == ErrorCode::value_too_large && request_.longest_value > max_value_size;
    if (error.code() == ErrorCode::not_durable) {
      if (shape != Shape::batch) journal.acknowledge();
    } else if (shape != Shape::batch || is_too_large) {
      journal.retract_all();
    }
    if (error.code() == ErrorCode::full) return judge_refusal(error);
    if (is_too_large) return;
    throw;
  }
  journal.acknowledge();
  if (!request_.is_logged) return;
  ++record_.writes;
  logged_up_to_ = journal.end();
  if (workload_.options.durability == Durability::write) journal.promise(logged_up_to_);
}

void Writer::start_over() {
  journal.retract_all();
  request_ = {.shape = request_.shape};
}

void Writer::judge_refusal(const Error& error) {
  constexpr std::uint64_t pages_for_branches = 8;
  const auto refused = [&](const char* how) { return Violation(std::string(how) + error.what()); };
  if (!workload_.may_fill) throw refused("a write was refused long before the maximum size: ");
  if (request_.pages == 0 && request_.shape != Shape::transaction) {
    throw refused("an erase was refused: ");
  }
  const auto ample = static_cast<std::int64_t>(2 * (request_.pages + pages_for_branches));
  if (workload_.options.evict && request_.pages != 0 && ample < boundaries_.free_pages()) {
    throw refused("a write was refused in place of evicting: ");
  }
  ++record_.refusals;
  course.note_refusal();
}

// Sizes at a boundary come in runs, so that each also meets the state that it leaves itself.
std::uint64_t Writer::next_value_size(std::uint64_t key_size) {
  const std::uint64_t usual = dice_.spread(workload_.min_value_size, workload_.max_value_size);
  if (request_.values_to_come > 0 && --request_.values_to_come > 0) return usual;
  if (repeats_ > 0) {
    --repeats_;
  } else if (dice_.one_in(workload_.boundary_odds)) {
    boundary_seed_ = dice_.below(UINT64_MAX);
    repeats_ = dice_.spread(0, 3);
  } else {
    return usual;
  }
  Dice same_again(boundary_seed_);
  const std::uint64_t total =
      boundaries_.size_near_one(same_again, key_size, workload_.largest_boundary);
  return total >= request_.bytes ? total - request_.bytes : usual;
}

// Besides its entry a write may have a frame to itself, and bring about one eviction. Pieces have
// headers, and are sent again after a failure of the log.
void Writer::count(std::uint64_t key_size, KeyState after) {
  constexpr std::uint64_t headers = 64;
  const std::uint64_t bytes = Boundaries::entry_header + key_size + after.size;
  record_.log_allowance += 2 * (bytes + headers);
  request_.bytes += bytes;
  if (after.present != 0) request_.pages += boundaries_.pages_for(after.size);
  request_.longest_value = std::max<std::uint64_t>(request_.longest_value, after.size);
  if (2 * request_.bytes > Boundaries::largest_log_entry) ledger_.header().has_sent_pieces = true;
}

Write::Write(Writer& writer, std::uint64_t number)
    : writer_(writer),
      number_(number),
      key_(writer.workload_.key(number)),
      old_(writer.ledger_.key(number).version()),
      began_at_(shm::wall_time_ms()) {}

std::string Write::old_value() const { return value_in(writer_.workload_, number_, old_.state); }

std::optional<bool> Write::is_there() const {
  if (old_.state.present == 0 || began_at_ > old_.latest) return false;
  if (writer_.workload_.options.evict || old_.earliest < began_at_ + long_time.count()) return {};
  return true;
}

std::chrono::milliseconds Write::some_ttl() const {
  const std::uint64_t longest = writer_.workload_.longest_ttl_ms;
  if (longest == 0 || writer_.dice_.one_in(4)) return forever;
  if (writer_.dice_.one_in(8)) return 24 * long_time;
  return std::chrono::milliseconds(writer_.dice_.spread(1, longest));
}

KeyState Write::next_state() const { return {.generation = old_.state.generation + 1U}; }

KeyVersion Write::expiring(KeyState state, std::chrono::milliseconds ttl) {
  ttl_ = ttl;
  return ttl == forever ? KeyVersion{state} : KeyVersion{state, began_at_ + ttl.count(), never - 1};
}

void Write::attempt(const KeyVersion& after) {
  writer_.count(key_.size(), after.state);
  entry_ = &writer_.journal.attempt(number_, after, writer_.request_.shape != Writer::Shape::batch);
}

std::string Write::will_put(std::chrono::milliseconds ttl) {
  KeyState state = next_state();
  state.present = 1;
  state.size = writer_.next_value_size(key_.size());
  std::string value = value_in(writer_.workload_, number_, state);
  attempt(expiring(state, ttl));
  return value;
}

std::int64_t Write::will_add(std::chrono::milliseconds ttl_if_new) {
  KeyState state = next_state();
  state.present = state.is_counter = 1;
  const bool is_new = is_there() == false;
  attempt(is_new ? expiring(state, ttl_if_new) : KeyVersion{state, old_.earliest, old_.latest});
  return is_new ? static_cast<std::int64_t>(state.generation) : 1;
}

void Write::will_renew(std::chrono::milliseconds ttl) {
  KeyState state = old_.state;
  ++state.renewals;
  if (state.present != 0) attempt(expiring(state, ttl));
}

void Write::will_erase() {
  if (old_.state.present != 0) attempt({next_state()});
}

void Write::done(const std::optional<Sighting>& found) {
  const std::int64_t now = shm::wall_time_ms();
  if (found) verify(writer_.ledger_, {number_, old_, old_.state}, *found, {began_at_, now});
  if (entry_ == nullptr) return;
  if (entry_->after.state.size > max_value_size)
    throw Violation("a value over the limit was taken");
  if (ttl_ != forever) entry_->after.latest = now + ttl_.count();
  // An erase that finds nothing waits for nothing, not even for the eviction that was before it.
  if (entry_->after.state.present != 0 || (found ? found->present : is_there() == true)) {
    writer_.request_.is_logged = true;
  }
}

void Write::done_if(bool needs_key, bool wrote) {
  if (!wrote && std::exchange(entry_, nullptr) != nullptr) writer_.journal.retract_last();
  done(Sighting{needs_key == wrote});
}

}  // namespace shmtree::command
