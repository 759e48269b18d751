#include "tests/portable/subprocess.hpp"

#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <utility>

namespace portable {
namespace {

const EntryPoint* first_entry = nullptr;

}  // namespace

Arguments words_for(const EntryPoint& entry, const Arguments& arguments) {
  Arguments command = {"--entry-point", entry.name};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

std::string emulator() {
  const char* const wrapper = std::getenv("MESON_EXE_WRAPPER");
  return wrapper == nullptr ? "" : wrapper;
}

EntryPoint::EntryPoint(const char* entry_name, Function entry_function) noexcept
    : name(entry_name), function(entry_function), next(std::exchange(first_entry, this)) {}

int run_entry_point(const Arguments& arguments) {
  const EntryPoint* entry = first_entry;
  while (entry != nullptr && entry->name != arguments.front()) entry = entry->next;
  try {
    if (entry == nullptr) throw std::invalid_argument("there is no such entry point");
    entry->function({arguments.begin() + 1, arguments.end()});
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "'%s' failed: %s\n", arguments.front().c_str(), failure.what());
    return EXIT_FAILURE;
  }
}

void expect(bool condition, const std::string& claim) {
  if (!condition) throw std::logic_error("expected that " + claim);
}

void wait_to_be_killed() {
  while (true) std::this_thread::sleep_for(std::chrono::seconds(1));
}

Subprocess::Subprocess(const EntryPoint& entry, const Arguments& arguments)
    : process_(words_for(entry, arguments), shm::ChildProcess::Streams::inherited, emulator()) {}

bool Subprocess::succeeds() {
  if (!eventually([&] { return !running(); })) return false;
  const auto ending = process_.wait();
  return ending.exited && ending.number == EXIT_SUCCESS;
}

bool Subprocess::kill() {
  process_.kill();
  return process_.wait().killed;
}

}  // namespace portable
