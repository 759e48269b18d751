#include "tests/host/stopped.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "tests/host/host.hpp"
#include "tests/host/refusals.hpp"

namespace shmtree::testing {
namespace {

Child stopped_by(int signal, const std::function<void()>& body) {
  Child child([&] {
    std::signal(signal, [](int) { std::raise(SIGSTOP); });
    body();
  });
  expect(child.wait_for_stop(), "the call ended without reaching the place to stop at");
  return child;
}

Participant part_of(const Index& index, const Child& process) {
  for (const Participant& thread : activity(index).participants) {
    if (thread.alive && thread.process_id == static_cast<std::uint64_t>(process.id())) {
      return thread;
    }
  }
  return {};
}

}  // namespace

std::string numbered_key(std::uint64_t number) {
  return "key" + std::to_string(100'000'000 + number).substr(1);
}

std::uint64_t leaf_of(const Index& index, const std::string& key) {
  return inspect_path(index, key).back().page;
}

Child stopped_in_a_put(Index& index, const std::string& key, std::size_t value_size) {
  return stopped_by(SIGSEGV, [&] {
    const std::size_t half = (value_size / ::getpagesize() + 1) * ::getpagesize();
    const SharedBytes memory(2 * half);
    char* const unreadable = memory.data() + half;
    expect(::mprotect(unreadable, half, PROT_NONE) == 0, "cannot protect memory");
    index.put(key, {unreadable - value_size / 2, value_size});
  });
}

Child stopped_at_system_call(int number, const std::function<void()>& body) {
  return stopped_by(SIGSYS, [&] {
    need(try_trap_system_call(number), "a seccomp filter");
    body();
  });
}

Child stopped_holding(const Index& index, LatchUse latch, const std::function<void()>& step) {
  Child child([&] {
    for (;;) step();
  });
  const auto holds_it = [&] {
    const std::vector<LatchUse> holds = part_of(index, child).holds;
    if (holds.size() != 1 || holds[0].page != latch.page || holds[0].mode != latch.mode) {
      return false;
    }
    // A reader announces its latch just before it takes it.
    return latch.mode != LatchMode::read_lock || inspect_page(index, latch.page).lock.sharers > 0;
  };
  stop_when(child, holds_it, "a moment at which the latch is held");
  return child;
}

std::optional<std::uint64_t> page_awaited_by(const Index& index, const Child& process) {
  const std::optional<LatchUse> awaited = part_of(index, process).awaits;
  return awaited ? std::optional(awaited->page) : std::nullopt;
}

std::size_t abandoned_records(const Index& index) {
  return std::ranges::count(activity(index).participants, false, &Participant::alive);
}

}  // namespace shmtree::testing
