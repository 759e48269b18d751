#include "tests/portable/actor.hpp"

#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <utility>

namespace portable {
namespace {

const Role* first_role = nullptr;

Arguments command_for(const Role& role, const Arguments& arguments) {
  Arguments command = {"--role", role.name};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

/// Meson names the emulator of a cross build, without which a program may be unable to start.
std::string launcher() {
  const char* const wrapper = std::getenv("MESON_EXE_WRAPPER");
  return wrapper == nullptr ? "" : wrapper;
}

}  // namespace

Role::Role(const char* role_name, Function role_function) noexcept
    : name(role_name), function(role_function), next(std::exchange(first_role, this)) {}

int play(const Arguments& arguments) {
  const Role* role = first_role;
  while (role != nullptr && role->name != arguments.front()) role = role->next;
  try {
    if (role == nullptr) throw std::invalid_argument("there is no such role");
    role->function({arguments.begin() + 1, arguments.end()});
    return EXIT_SUCCESS;
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "role '%s' failed: %s\n", arguments.front().c_str(), failure.what());
    return EXIT_FAILURE;
  }
}

void expect(bool condition, const std::string& claim) {
  if (!condition) throw std::logic_error("expected that " + claim);
}

void linger() {
  while (true) std::this_thread::sleep_for(std::chrono::seconds(1));
}

Actor::Actor(const Role& role, const Arguments& arguments)
    : process_(command_for(role, arguments), shm::ChildProcess::Streams::inherited, launcher()) {}

bool Actor::succeeds() {
  if (!eventually([&] { return !running(); })) return false;
  const auto ending = process_.wait();
  return ending.exited && ending.number == EXIT_SUCCESS;
}

bool Actor::kill() {
  process_.kill();
  return process_.wait().killed;
}

}  // namespace portable
