#include "engine/log/checkpoint.hpp"

#include <algorithm>

#include "engine/file/sync.hpp"
#include "engine/log/checkpoint_scan.hpp"
#include "engine/tree/allocate.hpp"
#include "libshm/embedder.hpp"
#include "libshm/name.hpp"
#include "libshm/process.hpp"

namespace shmtree::detail {
namespace {

/// A checkpoint costs several syncs, however small it is.
constexpr std::uint64_t least_between_checkpoints = std::uint64_t{4} << 20U;

std::uint64_t bytes_in_use(const Attachment& index) {
  return (pages_in_use(index.allocator()) - index.log_page_count()) * index.geometry.node_size;
}

bool is_checkpoint_due(const Attachment& index) {
  const LogControl& control = index.log->control();
  if (control.failed.get() != 0) return false;
  const std::uint64_t size = control.checkpoint_size.get();
  const std::uint64_t before = control.bytes_in_use.get();
  const std::uint64_t now = bytes_in_use(index);
  // Erases and expiry add little to the log, and can leave the checkpoint far larger than the data.
  if (size > least_between_checkpoints && now < before / 4) return true;
  // The log may grow to twice the data, and that includes what has come since the last checkpoint.
  const std::uint64_t growth = size != 0 && now > before ? now - before : 0;
  return control.logged_bytes.get() >= control.next_checkpoint.get() + 2 * growth;
}

void replace_checkpoint(IndexEngine& engine, Deadline& deadline, const LogLock& lock) {
  Attachment& index = engine.index;
  Log& log = *index.log;
  LogControl& control = log.control();
  // After a restart the file has to say where its log is. A draft is synced when it gets its name.
  if (control.checkpoint_size.get() == 0 && !index.segment.removed()) {
    sync_file(index, index.segment);
    refuse_if_sync_failed(index);
  }
  engine.sweep_in_passing();  // A dead writer's pieces would keep old files for ever.

  // Only a checkpoint takes a failure back, and one that comes later fails the sync below.
  const bool had_failed = control.failed.get() != 0;
  FileEnd begun;
  engine.use_log(deadline, [&](const LogCaller& caller) { begun = log.begin_file(caller); });
  shm::point("checkpoint.begun");
  SnapshotWriter writer(checkpoint_path(log.directory()), index.segment);
  scan_for_checkpoint(engine, writer);
  if (!had_failed) engine.use_log(deadline, [&](const LogCaller& caller) { log.sync(caller); });
  if (lock.has_been_deleted()) {
    throw Error(ErrorCode::log_failed, "the lock of the log in " + shm::in_quotes(log.directory()) +
                                           " was deleted during a checkpoint; try again");
  }
  const SnapshotHeader& written = writer.publish_as_checkpoint(control.log_id, begun.file);
  shm::point("checkpoint.published");

  if (had_failed) {
    engine.use_log(deadline, [&](const LogCaller& caller) { log.resume(caller, begun); });
  }
  note_checkpoint(index, written, begun.total);
  remove_log_files_before(log.directory(), begun.first_needed);
  log.save_settings_if_changed(deadline);
}

/// If it dies, the next writer tries again. If it fails, that would most likely fail too.
void write_in_turn(IndexEngine& engine, Deadline& deadline, const LogLock& lock) {
  shm::will_block();
  LogControl& control = engine.index.log->control();
  CheckpointAttempt& attempt = control.attempt;
  const auto note_taker = [&](Owner taker) {
    attempt.follows.set(control.checkpoint_time.get());
    attempt.taker.set(taker);
  };
  try {
    if (attempt.follows.get() != control.checkpoint_time.get()) attempt.failed.set(0);
    attempt.process_id.set(shm::process_id());
    attempt.begun.set(shm::wall_time_ms());
    note_taker(engine.own_slot(deadline).owner);
    replace_checkpoint(engine, deadline, lock);
    attempt.failed.set(0);
    note_taker(Owner::nobody);
  } catch (const std::exception& failure) {
    set_text(attempt.failure, failure.what());
    attempt.failed.set(shm::wall_time_ms());
    note_taker(Owner::nobody);
    control.next_checkpoint.set(control.logged_bytes.get() +
                                std::max(control.checkpoint_size.get(), least_between_checkpoints));
    control.bytes_in_use.set(bytes_in_use(engine.index));
    throw;
  }
}

}  // namespace

void note_checkpoint(const Attachment& index, const SnapshotHeader& checkpoint,
                     std::uint64_t logged_bytes) {
  LogControl& control = index.log->control();
  const std::uint64_t size = checkpoint.file_size;
  control.last_checkpoint.set(logged_bytes);
  control.checkpoint_time.set(checkpoint.time);
  control.checkpoint_size.set(size);
  control.bytes_in_use.set(bytes_in_use(index));
  control.next_checkpoint.set(logged_bytes + std::max(2 * size, least_between_checkpoints));
}

void write_checkpoint(IndexEngine& engine, Deadline& deadline) {
  LogLock& lock = engine.index.log->join(deadline);
  const shm::RaisedSign turn = lock.take(LogLock::Turn::checkpoint, deadline);
  const Shared<std::uint32_t>& failed = engine.index.log->control().failed;
  const bool had_failed = failed.get() != 0;
  try {
    write_in_turn(engine, deadline, lock);
  } catch (const Error&) {
    if (had_failed || failed.get() == 0) throw;
    write_in_turn(engine, deadline, lock);  // It was the first to meet a failure that it can end.
  }
}

void require_checkpoint(IndexEngine& engine, Deadline& deadline) {
  Log& log = *engine.index.log;
  if (log.control().checkpoint_size.get() != 0) return;
  LogLock& lock = log.join(deadline);
  const shm::RaisedSign turn = lock.take(LogLock::Turn::checkpoint, deadline);
  if (log.control().checkpoint_size.get() == 0) write_in_turn(engine, deadline, lock);
}

void write_checkpoint_if_due(IndexEngine& engine, Deadline& deadline) {
  const Attachment& index = engine.index;
  try {
    // The first is nobody's choice: the process that added the log has died.
    if (index.options.manual_checkpoints && index.log->control().checkpoint_size.get() != 0) return;
    if (!is_checkpoint_due(index)) return;
    LogLock& lock = index.log->join(deadline);
    const std::optional<shm::RaisedSign> turn = lock.try_take(LogLock::Turn::checkpoint);
    if (turn && is_checkpoint_due(index)) write_in_turn(engine, deadline, lock);
  } catch (const std::exception&) {
    // The log still has every write, and grows until a later checkpoint succeeds. The status tells.
  }
}

void sync_log(IndexEngine& engine, Deadline& deadline) {
  engine.use_log(deadline, [&](const LogCaller& caller) { engine.index.log->sync(caller); });
  with_public_errors([&] { require_checkpoint(engine, deadline); });
}

void sync_log_on_closing(IndexEngine& engine) {
  const Attachment& index = engine.index;
  if (index.options.read_only || !index.has(Feature::log)) return;
  Log& log = *index.log;
  if (!log.has_written() && !(log.is_user() && index.segment.is_file())) return;
  if (log.control().durable.get() >= log.control().tail.get()) return;
  engine.use_log(engine.file.closing_deadline(),
                 [&](const LogCaller& caller) { log.sync(caller); });
}

}  // namespace shmtree::detail
