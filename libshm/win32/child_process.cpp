#include "libshm/child_process.hpp"

#include <windows.h>

#include <algorithm>
#include <array>

#include "libshm/failure.hpp"

namespace shm {
namespace {

constexpr DWORD killed_status = 137;
constexpr DWORD first_exception_status = 0x80000000;
constexpr DWORD pipe_size = 1 << 20;

struct CloseOwned {
  void operator()(HANDLE handle) const { ::CloseHandle(handle); }
};
using Owned = std::unique_ptr<void, CloseOwned>;

[[noreturn]] void refuse(DWORD error) {
  throw Failure(Cause::other, "cannot start a process: Windows error " + std::to_string(error));
}

void require(bool succeeded) {
  if (!succeeded) refuse(::GetLastError());
}

/// The job's only handle closes when this process ends, and that ends its members.
HANDLE job_of_children() {
  static const HANDLE job = [] {
    HANDLE created = ::CreateJobObjectA(nullptr, nullptr);
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits{};
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE;
    require(created != nullptr &&
            ::SetInformationJobObject(created, JobObjectExtendedLimitInformation, &limits,
                                      sizeof limits) != 0);
    return created;
  }();
  return job;
}

void open_pipe(Owned& reading, Owned& writing) {
  HANDLE read_end = nullptr;
  HANDLE write_end = nullptr;
  require(::CreatePipe(&read_end, &write_end, nullptr, pipe_size) != 0);
  reading.reset(read_end);
  writing.reset(write_end);
}

HANDLE inheritable(const Owned& handle) {
  require(::SetHandleInformation(handle.get(), HANDLE_FLAG_INHERIT, HANDLE_FLAG_INHERIT) != 0);
  return handle.get();
}

/// The C runtime takes backslashes literally, except in a run that ends at a quote.
std::string quoted(std::string_view argument) {
  std::string word = "\"";
  std::size_t backslashes = 0;
  for (const char byte : argument) {
    if (byte == '"') word.append(backslashes + 1, '\\');
    backslashes = byte == '\\' ? backslashes + 1 : 0;
    word += byte;
  }
  return word.append(backslashes, '\\') + '"';
}

std::optional<ChildProcess::Ending> reap(HANDLE process, DWORD milliseconds) {
  if (::WaitForSingleObject(process, milliseconds) == WAIT_TIMEOUT) return std::nullopt;
  DWORD status = 0;
  ::GetExitCodeProcess(process, &status);
  return ChildProcess::Ending{.exited = status != killed_status && status < first_exception_status,
                              .killed = status == killed_status,
                              .number = static_cast<int>(status)};
}

}  // namespace

struct ChildProcess::Handles {
  Owned process;
  Owned main_thread;
  Owned input;
  Owned output;
};

ChildProcess::ChildProcess(const std::vector<std::string>& arguments, Streams streams,
                           const std::string& /*launcher*/)
    : handles_(std::make_unique<Handles>()) {
  std::array<char, 4096> program{};
  require(::GetModuleFileNameA(nullptr, program.data(), program.size()) != 0);
  std::string line = quoted(program.data());
  for (const std::string& argument : arguments) line += ' ' + quoted(argument);

  STARTUPINFOA startup{};
  startup.cb = sizeof startup;
  Owned childs_input;
  Owned childs_output;
  if (streams == Streams::piped) {
    open_pipe(childs_input, handles_->input);
    open_pipe(handles_->output, childs_output);
    startup.dwFlags = STARTF_USESTDHANDLES;
    startup.hStdInput = inheritable(childs_input);
    startup.hStdOutput = inheritable(childs_output);
    startup.hStdError = ::GetStdHandle(STD_ERROR_HANDLE);
  }
  HANDLE job = job_of_children();
  PROCESS_INFORMATION started{};
  require(::CreateProcessA(program.data(), line.data(), nullptr, nullptr, TRUE,
                           CREATE_SUSPENDED | CREATE_NEW_PROCESS_GROUP, nullptr, nullptr, &startup,
                           &started) != 0);
  handles_->process.reset(started.hProcess);
  handles_->main_thread.reset(started.hThread);
  if (::AssignProcessToJobObject(job, started.hProcess) == 0) {
    const DWORD error = ::GetLastError();
    kill();
    refuse(error);
  }
  resume();
}

ChildProcess::~ChildProcess() {
  kill();
  wait();
}

bool ChildProcess::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const auto wanted = static_cast<DWORD>(std::min<std::size_t>(bytes.size(), pipe_size));
    DWORD size = 0;
    if (::WriteFile(handles_->input.get(), bytes.data(), wanted, &size, nullptr) == 0) return false;
    bytes.remove_prefix(size);
  }
  return true;
}

void ChildProcess::close_input() { handles_->input.reset(); }

std::string ChildProcess::read_to_end() {
  std::string text;
  std::array<char, 4096> buffer{};
  DWORD size = 0;
  while (::ReadFile(handles_->output.get(), buffer.data(), buffer.size(), &size, nullptr) != 0) {
    text.append(buffer.data(), size);
  }
  return text;
}

void ChildProcess::kill() { ::TerminateProcess(handles_->process.get(), killed_status); }

// Windows has no documented way to stop a whole process. Our children have one thread.
void ChildProcess::stop() { ::SuspendThread(handles_->main_thread.get()); }

void ChildProcess::resume() { ::ResumeThread(handles_->main_thread.get()); }

std::optional<ChildProcess::Ending> ChildProcess::try_wait() {
  if (!ending_) ending_ = reap(handles_->process.get(), 0);
  return ending_;
}

ChildProcess::Ending ChildProcess::wait() {
  if (!ending_) ending_ = reap(handles_->process.get(), INFINITE);
  return ending_.value_or(Ending{});
}

}  // namespace shm
