// The node store that maps a bounded part of the file at a time. Pages are changed in place and
// hold their own control words, so it shares an index with the mapped store.
#pragma once

#include <cstdint>
#include <utility>

#include "engine/store/file_store.hpp"
#include "engine/store/mapped_store.hpp"
#include "engine/store/pool.hpp"

namespace shmtree::detail {

/// See MappedStore for what each member promises.
class PoolStore : public FileStore {
 public:
  class Frame : public MappedStore::Frame {
   public:
    Frame() = default;
    Frame(Page page, char* data, Pool::Pin pin)
        : MappedStore::Frame(page, data), pin_(std::move(pin)) {}

   private:
    Pool::Pin pin_;
  };

  PoolStore(Attachment& index, FileSession& /*file*/) : FileStore(index), pool_(index) {}

  /// Cannot fail for a page that is pinned already.
  [[nodiscard, gnu::noinline]] Frame pin(Page page) {
    require_committed(page);
    Pool::Pin pin = pool_.pin(page);
    char* const data = pool_.address(pin, page);
    return {page, data, std::move(pin)};
  }
  void prepare_save(Owner /*writer*/, Deadline& /*deadline*/) const {}
  void finish_save(Owner /*writer*/) const {}
  void grown(std::uint64_t /*old_size*/, std::uint64_t /*new_size*/) const {}

 private:
  Pool pool_;
};

}  // namespace shmtree::detail
