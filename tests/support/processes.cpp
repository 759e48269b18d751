#include "tests/support/processes.hpp"

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstring>
#include <iostream>
#include <string>
#include <thread>
#include <utility>

namespace shmtree::testing {
namespace {

/// Returns 0 if nothing has happened, which needs WNOHANG.
pid_t wait_for(pid_t child, int& status, int flags) {
  pid_t result = 0;
  do {
    result = ::waitpid(child, &status, flags);
  } while (result < 0 && errno == EINTR);
  return result;
}

/// doctest's handlers would report a child's crash as the end of the whole run.
void restore_crash_signals() {
  for (const int signal : {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGINT, SIGSEGV, SIGTERM}) {
    std::signal(signal, SIG_DFL);
  }
}

}  // namespace

SharedBytes::SharedBytes(std::size_t size)
    : data_(static_cast<char*>(
          ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0))),
      size_(size) {
  expect(data_ != MAP_FAILED, "cannot map memory to share with children");
}

SharedBytes::SharedBytes(SharedBytes&& other) noexcept
    : data_(std::exchange(other.data_, nullptr)), size_(other.size_) {}

SharedBytes& SharedBytes::operator=(SharedBytes&& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  return *this;
}

SharedBytes::~SharedBytes() {
  if (data_ != nullptr) ::munmap(data_, size_);
}

Child::Child(const std::function<void()>& body) {
  const std::ios_base::Init even_before_main;
  std::cout.flush();
  id_ = ::fork();
  expect(id_ >= 0, "cannot fork");
  if (id_ > 0) return;
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  restore_crash_signals();
  try {
    body();
    ::_exit(0);
  } catch (const std::exception& error) {
    std::string_view(error.what()).copy(complaint_->data(), complaint_->size() - 1);
  } catch (...) {
    // The exit status tells the parent.
  }
  ::_exit(1);
}

Child::Child(Child&& other) noexcept
    : complaint_(std::move(other.complaint_)), id_(std::exchange(other.id_, 0)) {}

Child& Child::operator=(Child&& other) noexcept {
  std::swap(complaint_, other.complaint_);
  std::swap(id_, other.id_);
  return *this;
}

Child::~Child() {
  if (id_ == 0) return;
  ::kill(id_, SIGKILL);
  int status = 0;
  wait_for(id_, status, 0);
}

void Child::judge(int status) {
  const std::string child = "process " + std::to_string(std::exchange(id_, 0));
  if (WIFSIGNALED(status)) fail(child + " was ended by: " + ::strsignal(WTERMSIG(status)));
  if (WEXITSTATUS(status) != 0) fail(child + " failed: " + complaint_->data());
}

bool Child::ended() {
  int status = 0;
  if (id_ != 0 && wait_for(id_, status, WNOHANG) > 0) judge(status);
  return id_ == 0;
}

void Child::join(std::chrono::seconds deadline) {
  wait_until([this] { return ended(); }, "the end of process " + std::to_string(id_), deadline);
}

void Child::kill() {
  if (id_ == 0) return;
  ::kill(id_, SIGKILL);
  int status = 0;
  wait_for(id_, status, 0);
  judge(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL ? 0 : status);
}

void Child::stop() {
  expect(id_ != 0, "the process to stop has ended");
  ::kill(id_, SIGSTOP);
  expect(wait_for_stop(), "the process to stop has ended");
}

void Child::resume() const {
  if (id_ != 0) ::kill(id_, SIGCONT);
}

bool Child::wait_for_stop() {
  int status = 0;
  expect(id_ != 0 && wait_for(id_, status, WUNTRACED) > 0, "there is no process to wait for");
  if (!WIFSTOPPED(status)) judge(status);
  return id_ != 0;
}

std::vector<Child> start_children(int count, const std::function<void(int)>& body) {
  std::vector<Child> children;
  children.reserve(count);
  for (int i = 0; i < count; ++i) children.emplace_back([&body, i] { body(i); });
  return children;
}

void join_all(std::vector<Child>& children, std::chrono::seconds deadline) {
  wait_until([&] { return std::ranges::count_if(children, &Child::ended) == std::ssize(children); },
             "the end of every process", deadline);
}

void run_children(int count, const std::function<void(int)>& body, std::chrono::seconds deadline) {
  const SharedState<std::atomic<int>> ready;
  std::vector<Child> children = start_children(count, [&](int i) {
    for (++*ready; *ready < count;) std::this_thread::yield();
    body(i);
  });
  join_all(children, deadline);
}

}  // namespace shmtree::testing
