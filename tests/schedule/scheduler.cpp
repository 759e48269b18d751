#include "tests/schedule/scheduler.hpp"

#include <cxxabi.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "libshm/point.hpp"

namespace shmtree::testing {
namespace {

constexpr std::size_t stack_size = std::size_t{256} * 1024;
/// A schedule takes a few hundred steps. One that goes on this long becomes fair...
constexpr std::uint64_t fair_from = 20'000;
/// ...and if it then does not end, its fibers are in a deadlock or a livelock.
constexpr std::uint64_t hung_at = 200'000;

Scheduler* running = nullptr;

}  // namespace

Scheduler::Scheduler(Watcher watcher) : watcher_(std::move(watcher)) {
  for (Fiber& fiber : fibers_) fiber.stack.resize(stack_size);
}

void Scheduler::run(std::span<const Task> tasks, std::uint64_t seed) {
  random_.seed(seed);
  step_ = 0;
  lowest_priority_ = 0;
  runnable_.clear();
  for (std::size_t i = 0; i < tasks.size(); ++i) start(fibers_.at(i), tasks[i]);
  choose_strategy();

  running = this;
  shm::point_hook = at_point;
  switch_to(*runnable_[below(runnable_.size())]);
  shm::point_hook = nullptr;
  points_ += step_;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Scheduler::start(Fiber& fiber, const Task& task) {
  ::getcontext(&fiber.context);
  fiber.context.uc_stack.ss_sp = fiber.stack.data();
  fiber.context.uc_stack.ss_size = fiber.stack.size();
  ::makecontext(&fiber.context, enter, 0);
  fiber.exceptions = {};
  fiber.task = &task;
  fiber.priority = static_cast<std::int64_t>(random_());
  fiber.points_to_live = task.on_death ? 1 + below(40U << below(3)) : 0;
  runnable_.push_back(&fiber);
}

/// Random switches find races between neighbouring steps. Priorities that seldom change, as in
/// probabilistic concurrency testing, find those in which one thread sleeps through much else.
void Scheduler::choose_strategy() {
  by_priority_ = below(2) == 0;
  switch_odds_ = (by_priority_ ? 8U : 1U) << below(5);
  favour_ = below(2) * random_();
  if (favour_ != 0) switch_odds_ *= 8;
}

/// Favour gives a point that is seldom passed the same chance as those of every search.
bool Scheduler::switches_at(std::string_view point) {
  if (point == "wait") return true;
  const bool favoured =
      favour_ != 0 && (std::hash<std::string_view>()(point) * favour_) >> 61U == 0;
  return below(favoured ? 2 : switch_odds_) == 0;
}

void Scheduler::enter() {
  try {
    running->current_->task->body();
  } catch (...) {
    running->failure_ = std::current_exception();
  }
  running->leave();
}

void Scheduler::at_point(const char* name) {
  Scheduler& self = *running;
  Fiber& fiber = *self.current_;
  if (self.watcher_) self.watcher_(name);
  if (++self.step_ == fair_from) {
    self.by_priority_ = false;
    self.switch_odds_ = 16;
  }
  if (self.step_ == hung_at) {
    self.failure_ = std::make_exception_ptr(std::runtime_error("the fibers hang"));
    self.leave();
  }
  self.switch_to(self.choose(self.switches_at(name)));
  // After the switch, so that the others see it both alive and dead at this point.
  if (fiber.points_to_live != 0 && --fiber.points_to_live == 0) {
    fiber.task->on_death();
    self.leave();
  }
}

Scheduler::Fiber& Scheduler::choose(bool switching) {
  if (!by_priority_) return switching ? *runnable_[below(runnable_.size())] : *current_;
  if (switching) current_->priority = --lowest_priority_;
  return **std::ranges::max_element(runnable_, {}, &Fiber::priority);
}

void Scheduler::leave() {
  std::erase(runnable_, current_);
  switch_to(failure_ || runnable_.empty() ? caller_ : choose(true));
}

void Scheduler::switch_to(Fiber& next) {
  if (&next == current_) return;
  Fiber& previous = *std::exchange(current_, &next);
  void* const in_flight = abi::__cxa_get_globals();
  std::memcpy(previous.exceptions.data(), in_flight, sizeof(ExceptionState));
  std::memcpy(in_flight, next.exceptions.data(), sizeof(ExceptionState));
  ::swapcontext(&previous.context, &next.context);
}

}  // namespace shmtree::testing
