// The node store that maps no node. A frame is a private copy, read and written by system calls,
// and the control words are in the latch table.
#pragma once

#include <cstdint>
#include <memory>

#include "engine/file/file_session.hpp"
#include "engine/file/latch_table.hpp"
#include "engine/store/file_store.hpp"

namespace shmtree::detail {

/// See MappedStore for what each member promises.
class PlainStore : public FileStore {
 public:
  class Frame {
   public:
    Frame() = default;
    Frame(Attachment& index, LatchTable& table, Page page)
        : index_(&index), table_(&table), control_(&table.control(page)), page_(page) {}

    [[nodiscard]] Page page() const { return page_; }
    [[nodiscard]] PageControl& control() const { return *control_; }
    /// Zeros, if the page has not been loaded.
    [[nodiscard]] char* data() const { return copy_ ? copy_.get() : blank_copy(); }
    void load() const;
    void save(Owner writer, Deadline& deadline) const;

   private:
    [[nodiscard]] char* blank_copy() const;

    Attachment* index_ = nullptr;
    LatchTable* table_ = nullptr;
    PageControl* control_ = nullptr;
    Page page_ = Page::none;
    /// Made when first needed, since many frames are only for their latches.
    mutable std::unique_ptr<char[]> copy_;
  };

  PlainStore(Attachment& index, FileSession& file) : FileStore(index), file_(file) {}

  [[nodiscard]] Frame pin(Page page) const;
  void prepare_save(Owner writer, Deadline& deadline) const;
  void finish_save(Owner writer) const;
  void grown(std::uint64_t old_size, std::uint64_t new_size) const;

 private:
  FileSession& file_;
};

}  // namespace shmtree::detail
