// The C API of one release, loaded by its path, so that two releases can take turns in one run and
// each is called in the same way.
#pragma once

#include <shmtree/shmtree.h>

#include <memory>
#include <string>
#include <string_view>

namespace bench {

/// The peer whose library is at the path in SHMTREE_OLD_LIBRARY.
inline constexpr const char* release = "release";

class Library {
  std::string path_;
  void* loaded_;

  [[nodiscard]] void* find(const char* name) const;
  [[noreturn]] void reject(int status) const;

 public:
  using Handle = std::shared_ptr<shmtree_index>;

  /// It stays loaded until the process ends.
  explicit Library(std::string path);
  /// The one that this program is linked with, unless the peer is the release.
  static const Library& of(std::string_view peer);
  static bool has_release();

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] Handle attach(const std::string& name,
                              const shmtree_options* options = nullptr) const;

  void require(int status) const {
    if (status != SHMTREE_OK) reject(status);
  }
  [[nodiscard]] bool found(int status) const {
    if (status == SHMTREE_NOT_FOUND) return false;
    require(status);
    return true;
  }

  /// Calls visit(key, value) from `from` upward, for as long as it returns true.
  template <class Visit>
  void walk(shmtree_index* index, std::string_view from, Visit visit) const {
    const auto step = [](void* context, const void* key, std::size_t key_size, const void* value,
                         std::size_t value_size) {
      const bool more = (*static_cast<Visit*>(context))(
          std::string_view(static_cast<const char*>(key), key_size),
          std::string_view(static_cast<const char*>(value), value_size));
      return more ? 0 : 1;
    };
    require(scan(index, from.data(), from.size(), step, &visit));
  }

  // Null where the release lacks the function.
  // NOLINTBEGIN(bugprone-macro-parentheses): it declares the name.
#define SHMTREE_FUNCTION(name) \
  decltype(&shmtree_##name) name = reinterpret_cast<decltype(name)>(find("shmtree_" #name))
  // NOLINTEND(bugprone-macro-parentheses)
  SHMTREE_FUNCTION(add);
  SHMTREE_FUNCTION(add_with_ttl);
  SHMTREE_FUNCTION(begin);
  SHMTREE_FUNCTION(close);
  SHMTREE_FUNCTION(commit);
  SHMTREE_FUNCTION(compare_and_swap);
  SHMTREE_FUNCTION(count);
  SHMTREE_FUNCTION(entry_free);
  SHMTREE_FUNCTION(erase);
  SHMTREE_FUNCTION(get);
  SHMTREE_FUNCTION(get_many);
  SHMTREE_FUNCTION(last_error);
  SHMTREE_FUNCTION(open);
  SHMTREE_FUNCTION(pop_first);
  SHMTREE_FUNCTION(put);
  SHMTREE_FUNCTION(put_many);
  SHMTREE_FUNCTION(put_with_ttl);
  SHMTREE_FUNCTION(scan);
  SHMTREE_FUNCTION(stat);
  SHMTREE_FUNCTION(status_name);
  SHMTREE_FUNCTION(transact);
  SHMTREE_FUNCTION(ttl);
  SHMTREE_FUNCTION(version);
  SHMTREE_FUNCTION(view);
  SHMTREE_FUNCTION(wait_pop_first);
#undef SHMTREE_FUNCTION
};

}  // namespace bench
