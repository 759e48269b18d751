#include "tests/schedule/theatre.hpp"

#include <algorithm>
#include <chrono>

namespace shmtree::testing {
namespace {

using detail::Attachment;

Attachment& attachment_of(const Index& index) { return detail::Engine::of(index).index; }

bool is_excused(const Error& error, const Part& part, Verb verb) {
  return (error.code() == ErrorCode::timeout && part.role == Role::impatient) ||
         (error.code() == ErrorCode::needs_recovery && part.role == Role::read_only) ||
         (verb == Verb::snapshot &&
          (error.code() == ErrorCode::busy || error.code() == ErrorCode::full));
}

}  // namespace

Theatre::Theatre(const std::vector<Situation>& situations) : situations_(situations) {
  for (const Situation& situation : situations) models_.emplace_back(situation.entries);
  // Records are taken in order. The impatient handle comes last, since it changes records.
  const auto hire = [this](const Options& options) {
    actors_.push_back({specimen_.open(options), static_cast<detail::Owner>(actors_.size() + 2)});
  };
  for (std::size_t i = 0; i < Scheduler::max_fibers; ++i) {
    hire({.descent = Descent::optimistic});
    hire({.descent = Descent::latched});
  }
  hire({.timeout = std::chrono::milliseconds(0)});
  hire({.read_only = true});
  remove(specimen_.index().name());
}

Theatre::Actor& Theatre::actor_for(Role role, std::size_t thread) {
  if (role == Role::read_only) return actors_.back();
  if (role == Role::impatient) return actors_[2 * Scheduler::max_fibers];
  return actors_[2 * thread + (role == Role::latched ? 1 : 0)];
}

void Theatre::play(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const std::size_t chosen = random() % situations_.size();
  const std::vector<Part> parts = write_plot(situations_[chosen], random);
  specimen_.restore_pages(situations_[chosen].image);
  history_ = {};

  std::vector<Scheduler::Task> tasks;
  for (int i = 0; i < std::ssize(parts); ++i) {
    Actor& actor = actor_for(parts[i].role, i);
    tasks.push_back({[&, i] { act(actor.index, parts[i], i); }});
    if (parts[i].mortal) tasks.back().on_death = [&, i] { kill(actor, i); };
  }
  // Seldom, since check() sleeps when it meets a node that is changing.
  if (tasks.size() < Scheduler::max_fibers && random() % 256 == 0) {
    tasks.push_back({[this] { look_on(); }});
  }
  try {
    scheduler_.run(tasks, random());
    clear_stage();
    expect_sound(specimen_.index());
    for (const auto [key, value] : specimen_.index().scan()) {
      history_.final_entries.push_back({std::string(key), std::string(value)});
    }
    expect(is_linearizable(models_[chosen], history_), "the history is not linearizable");
  } catch (const std::exception& error) {
    fail(error.what() + (", one step from a " + std::string(situations_[chosen].change)) +
         describe(history_));
  }
  ++coverage_.schedules;
  coverage_.calls += history_.calls.size();
}

void Theatre::act(Index& index, const Part& part, int thread) {
  std::vector<Call>& calls = history_.calls;
  for (const Operation& operation : part.operations) {
    const std::size_t mine = calls.size();
    calls.push_back({thread, operation, {}, ++clock_, 0, Ending::cut_off});
    try {
      Answer answer = perform(index, operation);
      calls[mine].answer = std::move(answer);
      calls[mine].ending = Ending::returned;
    } catch (const Error& error) {
      if (!is_excused(error, part, operation.verb)) throw;
      calls[mine].ending = Ending::refused;
      ++coverage_.refusals;
    }
    calls[mine].end = ++clock_;
    shm::point("call.ended");
  }
}

/// As the kernel does for a dead process, lowers its own sign of life and those it had adopted.
void Theatre::kill(Actor& actor, int thread) {
  for (unsigned sign = 1; sign <= Specimen::max_threads; ++sign) {
    attachment_of(actor.index).signs.lower(sign);
  }
  for (Call& call : history_.calls) {
    if (call.thread == thread && call.end == 0) call.end = ++clock_;
  }
  dead_.push_back(&actor);
  ++coverage_.deaths;
}

void Theatre::look_on() {
  for (const Damage& damage : check(specimen_.index()).damage) {
    fail("a false alarm at page " + std::to_string(damage.page) + ": " + damage.invariant);
  }
}

/// Recovers the dead and what was parked, and then gives the dead their records back.
void Theatre::clear_stage() {
  bool parked = false;
  for (const Actor& actor : actors_) {
    parked |=
        attachment_of(actor.index).sweep_due.exchange(Attachment::no_sweep) != Attachment::no_sweep;
  }
  if (parked || !dead_.empty()) recover(specimen_.index());
  for (const Actor* actor : dead_) {
    Attachment& index = attachment_of(actor->index);
    expect(index.record(actor->record).occupied.get() == 0, "a dead thread keeps its record");
    expect(index.signs.try_raise(Attachment::sign_of(actor->record)), "a dead thread is alive");
    index.record(actor->record).occupied.set(1);
  }
  dead_.clear();
}

Coverage Theatre::coverage() const {
  Coverage result = coverage_;
  result.points = scheduler_.points();
  result.counters = activity(specimen_.index()).counters;
  return result;
}

}  // namespace shmtree::testing
