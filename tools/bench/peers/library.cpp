#include "peers/library.hpp"

#include <dlfcn.h>

#include <cstdlib>
#include <map>
#include <utility>

#include "peers/value.hpp"

namespace bench {
namespace {

const char* variable_of(std::string_view peer) {
  if (peer == old_release) return "SHMTREE_OLD_LIBRARY";
  if (peer == without_log) return "SHMTREE_WITHOUT_LOG";
  return peer == without_caches ? "SHMTREE_WITHOUT_CACHES" : nullptr;
}

void* load(const std::string& path) {
  // Without RTLD_DEEPBIND, an old release's calls to its own functions would reach the current one.
  void* loaded = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND);
  if (loaded == nullptr) throw std::runtime_error(std::string("cannot load ") + dlerror());
  if (dlsym(loaded, "shmtree_open") == nullptr) {
    throw std::runtime_error(path + " is not a library of shmtree");
  }
  return loaded;
}

std::string linked_path() {
  Dl_info place{};
  dladdr(shmtree_version(), &place);
  return place.dli_fname;
}

}  // namespace

Library::Library(std::string path) : path_(std::move(path)), loaded_(load(path_)) {}

const Library& Library::current() {
  static const Library library(linked_path());
  return library;
}

const char* Library::unset_variable(std::string_view peer) {
  const char* const variable = variable_of(peer);
  const char* const path = variable != nullptr ? std::getenv(variable) : nullptr;
  return path != nullptr && *path != '\0' ? nullptr : variable;
}

const Library& Library::of(std::string_view peer) {
  const char* const variable = variable_of(peer);
  if (variable == nullptr) return current();
  if (unset_variable(peer) != nullptr) {
    throw std::runtime_error(std::string(peer) + " needs the path of its library in " + variable +
                             "; see docs/manual/performance.md");
  }
  static std::map<std::string, Library> loaded;
  return loaded.try_emplace(variable, std::getenv(variable)).first->second;
}

Library::Handle Library::attach(const std::string& name, const shmtree_options* options) const {
  shmtree_index* index = nullptr;
  require(open(name.c_str(), options, &index));
  return {index, close};
}

std::uint64_t Library::bytes_in_use(shmtree_index* index) const {
  shmtree_statistics statistics{};
  require(stat(index, &statistics, sizeof statistics));
  return statistics.nodes_used * statistics.node_size;
}

void* Library::find(const char* name) const { return dlsym(loaded_, name); }

void Library::reject(int status) const {
  if (SHMTREE_IS_ERROR(status)) throw std::runtime_error(last_error());
  throw WrongAnswer(std::string("a call answered ") + status_name(status));
}

}  // namespace bench
