// Nothing calls into libshm's code after dlclose() has taken it away.
#include <dlfcn.h>
#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stdexcept>

#include "tests/portable/scratch.hpp"
#include "tests/portable/subprocess.hpp"

namespace shm {
namespace {

using namespace portable;

#ifdef __GLIBC__
constexpr bool can_unload = true;
#else
constexpr bool can_unload = false;  // In musl, dlclose() does nothing.
#endif

void load_use_and_unload(const std::string& name) {
  void* const plugin = ::dlopen(PLUGIN_PATH, RTLD_NOW);
  if (plugin == nullptr) throw std::runtime_error(::dlerror());
  const auto raise_sign = reinterpret_cast<bool (*)(const char*)>(::dlsym(plugin, "raise_sign"));
  expect(raise_sign(name.c_str()), "the sign is free");
  ::dlclose(plugin);
  expect(::dlopen(PLUGIN_PATH, RTLD_NOW | RTLD_NOLOAD) == nullptr, "the plugin is gone");
}

const EntryPoint plugin_host("plugin host", [](const Arguments& arguments) {
  // The second time, the sign is free only if unloading lowered it.
  for (int round = 0; round < 2; ++round) std::thread(load_use_and_unload, arguments[0]).join();
  const pid_t child = ::fork();
  if (child == 0) ::_exit(0);
  int status = -1;
  expect(::waitpid(child, &status, 0) == child && status == 0, "a fork goes well");
});

TEST_CASE("threads may end and the process may fork after a plugin with libshm is unloaded" *
          doctest::skip(!can_unload)) {
  const Scratch scratch;
  create_segment(scratch.name());
  CHECK(Subprocess(plugin_host, {scratch.name()}).succeeds());
}

}  // namespace
}  // namespace shm
