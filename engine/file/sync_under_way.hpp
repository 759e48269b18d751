// Threads that sync through one handle get one report of a failed write between them. So a thread
// whose own sync has succeeded knows nothing, until the others have kept what they were told.
#pragma once

#include <cstdint>

namespace shmtree::detail {

class Attachment;

/// Exists from before a thread's sync until its failure, if any, has been kept.
class SyncUnderWay {
 public:
  explicit SyncUnderWay(const Attachment& index);
  SyncUnderWay(const SyncUnderWay&) = delete;
  SyncUnderWay& operator=(const SyncUnderWay&) = delete;
  ~SyncUnderWay();

  /// Waits for the end of those that this process has now on the handle, and for no later one.
  static void await_all(const Attachment& index);

 private:
  const Attachment& index_;
  std::uint64_t ticket_;
  SyncUnderWay* next_;
};

}  // namespace shmtree::detail
