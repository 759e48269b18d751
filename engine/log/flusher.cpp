#include "engine/log/flusher.hpp"

#include <shmtree/error.hpp>

#include <algorithm>
#include <memory>

#include "engine/log/continuity.hpp"
#include "engine/node/bytes.hpp"
#include "libshm/failure.hpp"

namespace shmtree::detail {

bool Flusher::try_lock() {
  if (!control_.flush_latch.try_lock(caller_.owner)) return false;
  end_ = control_.end();
  if (control_.drained.get() != end_.position) control_.set_end(end_);  // One has died in there.
  return true;
}

void Flusher::lock() {
  while (!try_lock()) control_.flush_latch.wait_a_while(caller_.waiter);
}

/// The kernel reports a failed write only once, and writing that place again cannot be trusted.
void Flusher::fail_log(const std::exception& cause) {
  set_text(control_.failure, cause.what());
  control_.failed.set(1);
  log_.refuse_as_failed();
}

template <class Action>
void Flusher::failing_log_with(Action action) {
  try {
    action();
  } catch (const shm::Failure& failure) {
    fail_log(failure);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::log_failed || error.code() == ErrorCode::corrupt)
      fail_log(error);
    throw;
  }
}

Owner Flusher::drain(std::uint64_t limit) {
  FileEnd next = end_;
  Owner in_the_way = Owner::nobody;
  const std::size_t most = std::min(limit - std::min(limit, next.position), ring_.capacity());
  const auto frame =
      std::make_unique_for_overwrite<char[]>(sizeof(FrameHeader) + most + copy_block);
  std::size_t size = sizeof(FrameHeader);
  while (next.position < limit && in_the_way == Owner::nobody) {
    const EntryHeader entry = ring_.header_at(next.position).get();
    const bool is_finished = entry.evidence == EntryHeader::Evidence::finished;
    if (entry.kept > entry.size || next.position + entry.stride() - end_.position > most ||
        ring_.wraps(next.position, entry) || (!is_finished && entry.writer == Owner::nobody)) {
      log_.index_.throw_corrupt(log_.index_.superblock().log_pages.get(), "a log entry is cut");
    }
    if (is_finished) {
      copy_bytes(frame.get() + size, ring_.bytes_at(next.position), entry.kept);
      size += entry.kept;
      next.position += entry.stride();
    } else {
      in_the_way = entry.writer;
    }
  }
  if (size > sizeof(FrameHeader) && control_.failed.get() == 0) {
    const FrameWriter& writer = file();
    const std::uint64_t position = next.position;
    next = end_;
    next.position = position;
    failing_log_with([&] {
      writer.append({frame.get(), size}, next);
      if (control_.durability.get() == Durability::write) writer.zero_ahead(next);
    });
    shm::point("log.written");
  }
  if (next.position != end_.position) set_end(next);
  return in_the_way;
}

void Flusher::sync() {
  const FrameWriter& writer = file();
  if (end_.synced != end_.offset) {
    try {
      failing_log_with([&] { writer.sync(); });
    } catch (const Error&) {
      writer.disown_unsynced(end_);  // Only now that nobody can go on after them.
      throw;
    }
    shm::point("log.synced");
    FileEnd next = end_;
    next.synced = next.offset;
    set_end(next);
    failing_log_with([&] { writer.seal(end_); });
  }
  // Another index may have taken the log, if its lock was deleted.
  failing_log_with([&] {
    log_.join(caller_.deadline);
    writer.require_intact(end_);
    check_files();
  });
  control_.durable.set(end_.position);
}

void Flusher::begin_file(std::uint64_t previous_end, std::uint32_t first_needed) {
  set_end({.position = end_.position,
           .total = end_.total,
           .previous_end = previous_end,
           .file = end_.next_file(),
           .first_needed = first_needed});
  file();
}

void Flusher::check_files() {
  // Until a checkpoint has ended a failure, or has started the log, nothing rests on its files.
  if (control_.failed.get() != 0 || control_.checkpoint_size.get() == 0) return;
  const std::string directory = log_.directory();
  const std::uint64_t stamp = stamp_of_files_before(directory, end_.file);
  if (stamp == log_.checked_stamp_) return;
  try {
    log_.require_ownership();
    require_files_up_to(directory, control_.log_id, end_);
    log_.checked_stamp_ = stamp;
  } catch (const shm::Failure& failure) {
    // Otherwise this process cannot look: it may have given up its rights, or have no descriptor.
    if (failure.cause() == shm::Cause::not_found) throw;
  }
}

/// Makes it first, if that is still to be done.
const FrameWriter& Flusher::file() {
  const FrameWriter* const open = log_.file_.get();
  if (open != nullptr && open->number() == end_.file && end_.offset != 0) return *open;
  log_.join(caller_.deadline);
  failing_log_with([&] { check_files(); });
  try {
    FileEnd next = end_;
    auto opened = std::make_unique<FrameWriter>(control_, next, log_.index_.segment);
    set_end(next);
    return log_.file_.replace(std::move(opened));
  } catch (const shm::Failure& failure) {
    // Any other cause may lie in this process alone.
    if (failure.cause() == shm::Cause::no_space || failure.cause() == shm::Cause::not_found) {
      fail_log(failure);
    }
    log_.refuse_use(failure.what());
  }
}

}  // namespace shmtree::detail
