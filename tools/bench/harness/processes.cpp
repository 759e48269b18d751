#include "harness/processes.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <list>
#include <system_error>
#include <thread>

namespace bench {
namespace {

[[noreturn]] void throw_errno(const char* call) {
  throw std::system_error(errno, std::generic_category(), call);
}

cpu_set_t allowed_processors() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) != 0) throw_errno("sched_getaffinity");
  return allowed;
}

/// In a short run, the scheduler may otherwise leave two workers on one processor.
void keep_to_processor(unsigned number) {
  cpu_set_t allowed = allowed_processors();
  unsigned seen = 0;
  for (int processor = 0; processor < CPU_SETSIZE; ++processor) {
    if (CPU_ISSET(processor, &allowed) && seen++ != number) CPU_CLR(processor, &allowed);
  }
  if (sched_setaffinity(0, sizeof allowed, &allowed) != 0) throw_errno("sched_setaffinity");
}

int wait_for(pid_t child, int flags) {
  int status = 0;
  while (waitpid(child, &status, flags) < 0) {
    if (errno != EINTR) throw_errno("waitpid");
  }
  return status;
}

}  // namespace

std::shared_ptr<void> map_shared(std::size_t size) {
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw_errno("mmap");
  return {memory, [size](void* mapped) { munmap(mapped, size); }};
}

Child::Child(const std::function<void()>& work) : id_(fork()) {
  if (id_ < 0) throw_errno("fork");
  if (id_ > 0) return;
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  try {
    work();
    _exit(0);
  } catch (const std::exception& error) {
    failure_->wrong_answer = dynamic_cast<const WrongAnswer*>(&error) != nullptr;
    std::snprintf(failure_->message, sizeof failure_->message, "%s", error.what());
  }
  _exit(1);
}

Child::~Child() {
  if (ended_) return;
  send(SIGKILL);
  waitpid(id_, nullptr, 0);
}

void Child::join() { conclude(wait_for(id_, 0)); }

void Child::send(int signal) const { kill(id_, signal); }

void Child::stop() {
  send(SIGSTOP);
  const int status = wait_for(id_, WUNTRACED);
  if (WIFSTOPPED(status)) return;
  conclude(status);
  throw std::runtime_error("a worker ended too soon");
}

void Child::await(const std::function<bool()>& is_ready) {
  while (!is_ready()) {
    if (int status = 0; waitpid(id_, &status, WNOHANG) == id_) {
      conclude(status);
      throw std::runtime_error("a worker ended too soon");
    }
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
}

void Child::conclude(int status) {
  ended_ = true;
  if (WIFSIGNALED(status)) {
    throw std::runtime_error(std::string("a process ended by signal: ") +
                             strsignal(WTERMSIG(status)));
  }
  if (failure_->wrong_answer) throw WrongAnswer(failure_->message);
  if (failure_->message[0] != '\0') throw std::runtime_error(failure_->message);
  if (WEXITSTATUS(status) != 0) {
    throw std::runtime_error("a process ended with status " + std::to_string(WEXITSTATUS(status)));
  }
}

void become(std::vector<std::string> command) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
  execvp(arguments.front(), arguments.data());
  throw std::system_error(
      errno, std::generic_category(),
      "cannot run " + command.front() + ", which `scripts/setup benchmark` installs");
}

void run_in_processes(unsigned count, const std::function<void(unsigned worker)>& work) {
  std::list<Child> children;
  for (unsigned worker = 0; worker < count; ++worker) {
    children.emplace_back([&] {
      if (count <= processor_count()) keep_to_processor(worker);
      work(worker);
    });
  }
  // In the order of their ending, since the others would wait at a Stopwatch for one that failed.
  while (!children.empty()) {
    siginfo_t ended{};
    if (waitid(P_ALL, 0, &ended, WEXITED | WNOWAIT) != 0) throw_errno("waitid");
    const auto child = std::ranges::find(children, ended.si_pid, &Child::id);
    if (child == children.end()) throw std::runtime_error("a peer's server ended too soon");
    child->join();
    children.erase(child);
  }
}

unsigned processor_count() {
  const cpu_set_t allowed = allowed_processors();
  return static_cast<unsigned>(CPU_COUNT(&allowed));
}

Stopwatch::Stopwatch(unsigned workers) : workers_(workers) {
  pthread_barrierattr_t shared;
  pthread_barrierattr_init(&shared);
  pthread_barrierattr_setpshared(&shared, PTHREAD_PROCESS_SHARED);
  pthread_barrier_init(&state_->barrier, &shared, workers);
  pthread_barrierattr_destroy(&shared);
}

Nanoseconds Stopwatch::start() {
  pthread_barrier_wait(&state_->barrier);
  // Waking takes a while, so the last to wake starts the clock.
  if (++state_->awake == workers_) state_->start = now();
  while (state_->start == 0) sched_yield();
  return state_->start;
}

void Stopwatch::stop() {
  if (++state_->stopped == workers_) state_->end = now();
  pthread_barrier_wait(&state_->barrier);
}

}  // namespace bench
