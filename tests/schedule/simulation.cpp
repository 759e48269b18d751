#include "tests/schedule/simulation.hpp"

#include <algorithm>
#include <chrono>

namespace shmtree::testing {
namespace {

using detail::Attachment;

/// Each fiber has a handle for each way down. The no-wait and read-only handles come after those.
constexpr std::size_t ordinary_clients = 2 * Scheduler::max_fibers;

Attachment& attachment_of(const Index& index) { return detail::Engine::of(index).index; }

bool has_parked_record(const Attachment& index) {
  bool parked = false;
  index.for_each_record([&](auto /*owner*/, const detail::ThreadRecord& record) {
    parked |= record.state.get() == detail::RecordState::parked;
  });
  return parked;
}

bool is_excused(const Error& error, Handle handle, Verb verb, bool cramped) {
  const bool puts = (verb >= Verb::put && verb < Verb::erase) || verb == Verb::put_many;
  switch (error.code()) {
    case ErrorCode::timeout: return handle == Handle::no_wait;
    case ErrorCode::needs_recovery: return handle == Handle::read_only;
    case ErrorCode::view_expired: return cramped;
    case ErrorCode::full: return cramped && puts;
    default: return false;
  }
}

}  // namespace

Simulation::Simulation(const std::vector<Situation>& situations)
    : situations_(situations), small_(situations.front().key_set->node_bits) {
  for (const Situation& situation : situations) models_.emplace_back(situation.entries);
  for (std::size_t i = 0; i < ordinary_clients; ++i) {
    clients_.push_back(
        small_.open({.descent = i % 2 == 0 ? Descent::optimistic : Descent::latched}));
  }
  clients_.push_back(small_.open({.timeout = std::chrono::milliseconds(0)}));
  clients_.push_back(small_.open({.read_only = true}));
  remove(small_.index().name());
}

Index& Simulation::client_for(const Plan& plan, std::size_t thread) {
  const Handle handle = plan.threads[thread].handle;
  if (handle == Handle::read_only) return clients_.back();
  if (handle == Handle::no_wait) return clients_[ordinary_clients];
  return clients_[2 * thread + (handle == Handle::latched ? 1 : 0)];
}

void Simulation::run_threads(const Plan& plan, std::mt19937_64& random) {
  cramped_ = plan.spare_pages.has_value();
  std::vector<Scheduler::Task> tasks;
  for (int i = 0; i < std::ssize(plan.threads); ++i) {
    Index& client = client_for(plan, i);
    tasks.push_back({[&, i] { run_thread(client, plan.threads[i], i); }});
    if (plan.threads[i].may_die) tasks.back().on_death = [&, i] { kill(client, i); };
  }
  // Seldom, since check() sleeps when it meets a node that is changing.
  if (!cramped_ && tasks.size() < Scheduler::max_fibers && random() % 256 == 0) {
    tasks.push_back({[this] { check_meanwhile(); }});
  }
  std::vector<detail::Page> withheld;
  if (cramped_) {
    const std::uint64_t reserve = small_.attachment().geometry.reserve_pages;
    withheld = small_.withhold_pages(*plan.spare_pages + (plan.reserve_gone ? 0 : reserve));
  }
  scheduler_.run(tasks, random());
  count_troubles();
  if (cramped_ && troubles_.death) recover_without_room(plan);
  small_.give_back(withheld);
}

void Simulation::run(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const std::size_t chosen = random() % situations_.size();
  small_.restore_pages(situations_[chosen].image);
  history_ = {};
  troubles_ = {};
  try {
    run_threads(make_plan(situations_[chosen], random), random);
    clean_up();
    expect_sound(small_.index());
    for (const auto [key, value] : small_.index().scan()) {
      history_.final_entries.push_back({std::string(key), std::string(value)});
    }
    expect(is_linearizable(models_[chosen], history_), "the history is not linearizable");
  } catch (const std::exception& error) {
    fail(error.what() + (", one step from a " + std::string(situations_[chosen].change)) +
         " in nodes of " + std::to_string(small_.index().node_size()) + " bytes" +
         describe(history_));
  }
  ++coverage_.schedules;
  coverage_.calls += history_.calls.size();
}

void Simulation::run_thread(Index& index, const ThreadPlan& plan, int thread) {
  std::vector<Call>& calls = history_.calls;
  for (const Operation& operation : plan.operations) {
    const std::size_t mine = calls.size();
    calls.push_back({thread, operation, {}, ++clock_, 0, Ending::cut_off});
    try {
      Answer answer = perform(index, operation);
      calls[mine].answer = std::move(answer);
      calls[mine].ending = Ending::returned;
    } catch (const Error& error) {
      if (!is_excused(error, plan.handle, operation.verb, cramped_)) throw;
      calls[mine].ending = Ending::refused;
      ++coverage_.refusals;
      troubles_.timeout |= error.code() == ErrorCode::timeout;
      troubles_.full_index |= error.code() == ErrorCode::full && operation.verb >= Verb::put;
    }
    calls[mine].end = ++clock_;
    troubles_.parked_work |= has_parked_record(small_.attachment());
    shm::point("call.ended");
  }
}

/// As the kernel does for a dead process, lowers its own sign of life and those it had adopted.
void Simulation::kill(Index& client, int thread) {
  for (unsigned sign = 1; sign <= SmallIndex::max_threads + detail::max_views; ++sign) {
    attachment_of(client).signs.lower(sign);
  }
  for (Call& call : history_.calls) {
    if (call.thread == thread && call.end == 0) call.end = ++clock_;
  }
  troubles_.death = true;
  ++coverage_.deaths;
}

void Simulation::check_meanwhile() {
  for (const Damage& damage : check(small_.index()).damage) {
    fail("a false alarm at page " + std::to_string(damage.page) + ": " + damage.invariant);
  }
}

void Simulation::count_troubles() {
  if (!troubles_.death) return;
  coverage_.deaths_with_timeout += troubles_.timeout ? 1 : 0;
  coverage_.deaths_with_full_index += troubles_.full_index ? 1 : 0;
  coverage_.deaths_with_parked_work += troubles_.parked_work ? 1 : 0;
}

/// Comes before the pages are given back, since a dead thread may be halfway through changing the
/// free list. Only if even the reserve has gone may a posting have to wait for them.
void Simulation::recover_without_room(const Plan& plan) {
  try {
    recover(small_.index());
  } catch (const Error& error) {
    if (error.code() != ErrorCode::full || !plan.reserve_gone) throw;
  }
}

/// Recovers the dead and what was parked. A dead client takes a new record at its next call.
void Simulation::clean_up() {
  bool parked = false;
  for (const Index& client : clients_) {
    parked |= attachment_of(client).sweeps.pending();
    attachment_of(client).sweeps.sweep_begun();
  }
  if (parked || troubles_.death) recover(small_.index());
  if (troubles_.death) {
    expect(std::ranges::all_of(activity(small_.index()).participants, &Participant::alive),
           "a dead thread keeps its record");
  }
}

Coverage Simulation::coverage() const {
  Coverage result = coverage_;
  result.points = scheduler_.points();
  result.counters = activity(small_.index()).counters;
  return result;
}

}  // namespace shmtree::testing
