// The orders that a peer takes from release 1.1.0 on.
#pragma once

#include <dlfcn.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <shmtree/admin.hpp>

#include <cstdarg>
#include <ctime>
#include <iostream>
#include <vector>

#include "tests/release/bank.hpp"
#include "tests/release/ledger.hpp"

namespace release {

using namespace std::chrono_literals;

/// A waiter looks again by itself now and then, which would hide that nobody has woken it. While
/// this is set, its next long sleep gives the answer "asleep", and lasts until it is woken.
inline bool sleeps_until_woken = false;

inline void use(shmtree::Index& index, const std::string& capability) {
  const auto put = [](shmtree::Index& handle) { handle.put_with_ttl("lease", "", 1h); };
  if (capability == "expiry") return put(index);
  if (capability == "expiry in a commit") return index.transact(put);
  if (capability == "eviction") return shmtree::set_eviction(index, true);
  expect(capability == "waiting", "the capability is known");
  expect(!index.wait_for_change("lease", 1ms), "nothing changes");
}

inline void write_by(shmtree::Index& index, const std::string& way, const std::string& key) {
  const auto put = [&](shmtree::Index& handle) { handle.put(key, way); };
  way == "commit" ? index.transact(put) : put(index);
}

inline std::string wait_for(shmtree::Index& index, const std::string& what,
                            const std::string& key) {
  sleeps_until_woken = true;
  if (what == "entry") return index.wait_pop_first(key, shmtree::forever).value().value;
  expect(index.wait_for_change(key, shmtree::forever), "the key changes");
  return index.get(key).value();
}

inline std::string obey_later(const std::vector<std::string>& words, shmtree::Index& index,
                              Bank bank) {
  const std::string& order = words.at(0);
  if (order == "wait") return wait_for(index, words.at(1), words.at(2));
  if (order == "ttl") return std::to_string(index.ttl(words.at(1)).value_or(-1ms).count());
  if (order == "transfer") bank.work_as(std::stoul(words.at(1)) - writer_count);

  if (order == "use") {
    use(index, words.at(1));
  } else if (order == "put" || order == "commit") {
    write_by(index, order, words.at(1));
  } else if (order == "expire") {
    index.expire(words.at(1), std::chrono::milliseconds(std::stoll(words.at(2))));
  } else if (order == "add_log") {
    using enum shmtree::Durability;
    shmtree::add_log(index, words.at(1), words.at(2) == "sync" ? sync : write);
  } else if (order == "sync") {
    index.sync();
  } else if (order == "checkpoint") {
    index.checkpoint();
  } else {
    expect(order == "audit_bank", "the order is known");
    bank.audit();
  }
  return "";
}

}  // namespace release

/// Takes the place of the C library's, for the library too.
// NOLINTNEXTLINE(misc-definitions-in-headers,readability-inconsistent-declaration-parameter-name)
extern "C" long syscall(long call, ...) noexcept {
  static const auto real = reinterpret_cast<long (*)(long, ...)>(::dlsym(RTLD_NEXT, "syscall"));
  std::array<const void*, 6> words = {};
  std::va_list list;
  va_start(list, call);
  for (const void*& word : words) word = va_arg(list, const void*);
  va_end(list);
  const auto operation = static_cast<int>(reinterpret_cast<std::intptr_t>(words[1]));
  if (release::sleeps_until_woken && call == SYS_futex && operation == FUTEX_WAIT &&
      static_cast<const timespec*>(words[3])->tv_nsec > 50'000'000) {
    release::sleeps_until_woken = false;
    std::cout << "ok\tasleep" << std::endl;
    words[3] = nullptr;
  }
  return real(call, words[0], words[1], words[2], words[3], words[4], words[5]);
}
