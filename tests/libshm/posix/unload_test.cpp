// Nothing calls into libshm's code after dlclose() has taken it away.
#include <dlfcn.h>
#include <doctest/doctest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <stdexcept>
#include <thread>

#include "tests/libshm/shared_variable.hpp"
#include "tests/support/subprocess.hpp"

namespace shm {
namespace {

using namespace shmtree::testing;

#ifdef __GLIBC__
constexpr bool can_unload = true;
#else
constexpr bool can_unload = false;  // In musl, dlclose() does nothing.
#endif

void load_use_and_unload(const std::string& name) {
  void* const plugin = ::dlopen(PLUGIN_PATH, RTLD_NOW);
  if (plugin == nullptr) throw std::runtime_error(::dlerror());
  const auto raise_sign = reinterpret_cast<bool (*)(const char*)>(::dlsym(plugin, "raise_sign"));
  expect(raise_sign(name.c_str()), "the sign is taken");
  ::dlclose(plugin);
  expect(::dlopen(PLUGIN_PATH, RTLD_NOW | RTLD_NOLOAD) == nullptr, "the plugin is still loaded");
}

const EntryPoint plugin_host("plugin host", [](const Arguments& arguments) {
  // The second time, the sign is free only if unloading lowered it.
  for (int round = 0; round < 2; ++round) std::thread(load_use_and_unload, arguments[0]).join();
  const pid_t child = ::fork();
  if (child == 0) ::_exit(0);
  int status = -1;
  expect(::waitpid(child, &status, 0) == child && status == 0, "a fork has failed");
});

TEST_CASE("threads may end and the process may fork after a plugin with libshm is unloaded" *
          doctest::skip(!can_unload)) {
  const ScratchName scratch;
  create_segment(scratch.str());
  CHECK(Subprocess(plugin_host, {scratch.str()}).succeeds());
}

}  // namespace
}  // namespace shm
