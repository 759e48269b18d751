#include "tests/schedule/theatre.hpp"

#include <algorithm>
#include <chrono>

namespace shmtree::testing {
namespace {

using detail::Attachment;

/// A handle of each kind of descent for each fiber.
constexpr std::size_t troupe_size = 2 * Scheduler::max_fibers;

Attachment& attachment_of(const Index& index) { return detail::Engine::of(index).index; }

bool is_excused(const Error& error, Role role, Verb verb, bool cramped) {
  const bool puts = (verb >= Verb::put && verb < Verb::erase) || verb == Verb::put_many;
  switch (error.code()) {
    case ErrorCode::timeout: return role == Role::impatient;
    case ErrorCode::needs_recovery: return role == Role::read_only;
    case ErrorCode::busy: return verb == Verb::snapshot;
    case ErrorCode::full: return verb == Verb::snapshot || (cramped && puts);
    default: return false;
  }
}

}  // namespace

Theatre::Theatre(const std::vector<Situation>& situations) : situations_(situations) {
  for (const Situation& situation : situations) models_.emplace_back(situation.entries);
  // Records are taken in order, and the first troupe keeps them. The rest may park theirs.
  const auto hire = [this](const Options& options) {
    actors_.push_back({specimen_.open(options), static_cast<detail::Owner>(actors_.size() + 2)});
  };
  for (std::size_t i = 0; i < 2 * troupe_size; ++i) {
    hire({.descent = i % 2 == 0 ? Descent::optimistic : Descent::latched});
  }
  hire({.timeout = std::chrono::milliseconds(0)});
  hire({.read_only = true});
  remove(specimen_.index().name());
}

Theatre::Actor& Theatre::actor_for(const Plot& plot, std::size_t thread) {
  const Role role = plot.parts[thread].role;
  if (role == Role::read_only) return actors_.back();
  if (role == Role::impatient) return actors_[2 * troupe_size];
  return actors_[(cramped_ ? troupe_size : 0) + 2 * thread + (role == Role::latched ? 1 : 0)];
}

void Theatre::enact(const Plot& plot, std::mt19937_64& random) {
  cramped_ = plot.spare_pages.has_value();
  std::vector<Scheduler::Task> tasks;
  for (int i = 0; i < std::ssize(plot.parts); ++i) {
    Actor& actor = actor_for(plot, i);
    tasks.push_back({[&, i] { act(actor.index, plot.parts[i], i); }});
    if (plot.parts[i].mortal) tasks.back().on_death = [&, i] { kill(actor, i); };
  }
  // Seldom, since check() sleeps when it meets a node that is changing.
  if (!cramped_ && tasks.size() < Scheduler::max_fibers && random() % 256 == 0) {
    tasks.push_back({[this] { look_on(); }});
  }
  std::vector<detail::Page> withheld;
  if (cramped_) {
    const std::uint64_t reserve = specimen_.attachment().geometry.reserve_pages;
    withheld = specimen_.withhold_pages(*plot.spare_pages + (plot.reserve_gone ? 0 : reserve));
  }
  scheduler_.run(tasks, random());
  specimen_.give_back(withheld);
}

void Theatre::play(std::uint64_t seed) {
  std::mt19937_64 random(seed);
  const std::size_t chosen = random() % situations_.size();
  specimen_.restore_pages(situations_[chosen].image);
  history_ = {};
  try {
    enact(write_plot(situations_[chosen], random), random);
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
      if (!is_excused(error, part.role, operation.verb, cramped_)) throw;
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
