#include "peers/library.hpp"

#include <dlfcn.h>

#include <cstdlib>
#include <utility>

#include "peers/value.hpp"

namespace bench {
namespace {

std::string release_path() {
  const char* const path = std::getenv("SHMTREE_OLD_LIBRARY");
  return path != nullptr ? path : "";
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

bool Library::has_release() { return !release_path().empty(); }

const Library& Library::of(std::string_view peer) {
  static const Library linked(linked_path());
  if (peer != release) return linked;
  if (!has_release()) throw std::runtime_error("set SHMTREE_OLD_LIBRARY to the release's library");
  static const Library old(release_path());
  return old;
}

Library::Handle Library::attach(const std::string& name, const shmtree_options* options) const {
  shmtree_index* index = nullptr;
  require(open(name.c_str(), options, &index));
  return {index, close};
}

void* Library::find(const char* name) const { return dlsym(loaded_, name); }

void Library::reject(int status) const {
  if (SHMTREE_IS_ERROR(status)) throw std::runtime_error(last_error());
  throw WrongAnswer(std::string("a call answered ") + status_name(status));
}

}  // namespace bench
