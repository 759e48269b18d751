// Whose log it is: giving it to an index, joining its users, and keeping its settings up to date.
#include "engine/log/log.hpp"

#include <shmtree/error.hpp>

#include <utility>

#include "engine/log/link.hpp"
#include "libshm/failure.hpp"
#include "libshm/name.hpp"

namespace shmtree::detail {

LogSettings settings_of(const Attachment& index) {
  const std::uint32_t format = index.superblock().identity.format_version;
  return {.node_bits = index.geometry.node_bits,
          .max_size = index.geometry.max_size,
          .view_limit = index.superblock().view_limit.get(),
          .max_threads = index.geometry.max_threads,
          .mode = index.segment.mode(),
          .evicts = index.has(Feature::eviction),
          .index_format = static_cast<std::uint8_t>(format != 2 ? format : 0)};
}

bool has_unsynced_frames(const Attachment& index) {
  if (!index.has(Feature::log)) return false;
  const LogBuffer ring(index);
  const FileEnd end = ring.control().end();
  return end.synced != end.offset && ring.control().failed.get() == 0;
}

LogBuffer& Log::map_buffer() { return buffer_.offer(std::make_unique<LogBuffer>(index_)); }

void Log::set_up_control(const LogClaim& claim, const LogSettings& settings, const FileEnd& end) {
  LogControl& shared = *std::construct_at(&control());
  shared.log_id = settings.log_id;
  shared.index_id = shm::unique_number();
  claim.directory().copy(shared.directory.data(), shared.directory.size() - 1);
  shared.durability.set(settings.durability);
  FileEnd first = end;
  first.position = LogBuffer::first_position;
  shared.tail.set(first.position);
  shared.durable.set(first.position);
  shared.set_end(first);
}

void Log::save_as_owner(LogSettings settings) {
  settings.index_id = control().index_id;
  settings.file_digest = file_digest_of(index_.segment);
  write_log_owner(directory(), {settings, whole_name(index_.segment)}, index_.segment);
}

void Log::start(const LogClaim& claim, const LogSettings& settings, const FileEnd& end) {
  set_up_control(claim, settings, end);
  auto lock = std::make_unique<LogLock>(claim.directory(), index_.segment);
  lock->become_user();
  save_as_owner(settings);
  lock_.replace(std::move(lock));
}

void Log::start_later(const LogClaim& claim, const LogSettings& settings, const FileEnd& end,
                      std::string_view reason) {
  set_up_control(claim, settings, end);
  set_text(control().failure, reason);
  control().succession.set(succession_of(index_.segment, settings));
}

void Log::succeed(Deadline& deadline) {
  if (index_.segment.removed())
    refuse_use(text_in(control().failure) + ", and open the index again");
  if (!read_log_owner(directory())) return;
  const LogClaim claim(directory(), index_.segment, deadline);
  const std::optional<LogOwner> owner = read_log_owner(directory());
  if (owner && succession_of(index_.segment, owner->settings) == control().succession.get()) {
    claim.refuse_if_in_use(*owner, whole_name(index_.segment));
    save_as_owner(owner->settings);
  }
  control().succession.set(0);
}

LogLock& Log::join(Deadline& deadline) {
  LogLock* const old = lock_.get();
  if (old != nullptr && !old->has_been_deleted()) return *old;
  try {
    if (control().succession.get() != 0) succeed(deadline);
    require_ownership();  // Before too, so that a stranger never looks like a user.
    auto lock = std::make_unique<LogLock>(directory(), index_.segment);
    lock->become_user();
    lock->await_claimant(deadline);
    require_ownership();
    return lock_.offer(std::move(lock), old);
  } catch (const shm::Failure& failure) {
    refuse_use(failure.what());
  }
}

LogOwner Log::require_ownership() {
  std::optional<LogOwner> owner = read_log_owner(directory());
  if (!owner || owner->settings.index_id != control().index_id ||
      owner->settings.file_digest != file_digest_of(index_.segment)) {
    refuse_use(
        std::string(owner ? "that belongs to another index, or is an old copy" : "that has gone") +
        "; to go on writing, take a snapshot and restore it with a new log");
  }
  return std::move(*owner);
}

LogOwner Log::present_owner(const LogOwner& saved) {
  LogOwner owner{settings_of(index_), saved.name};
  LogSettings& settings = owner.settings;
  settings.log_id = saved.settings.log_id;
  settings.index_id = saved.settings.index_id;
  settings.file_digest = saved.settings.file_digest;
  if (const std::uint64_t chosen = control().chosen_max_size.get()) settings.max_size = chosen;
  settings.durability = control().durability.get();
  settings.has_had_checkpoint = control().checkpoint_size.get() != 0 ? 1 : 0;
  // The file may have been renamed before this handle opened it, or since.
  if (const std::string name = whole_name(index_.segment); name != saved.name) {
    const std::optional<shm::Segment> named = try_open(name, shm::Access::read_only);
    if (named && file_digest_of(*named) == settings.file_digest) owner.name = name;
  }
  return owner;
}

void Log::save_settings(Deadline& deadline) {
  const shm::RaisedSign turn = join(deadline).take(LogLock::Turn::settings, deadline);
  write_log_owner(directory(), present_owner(require_ownership()), index_.segment);
}

void Log::save_settings_if_changed(Deadline& deadline) {
  const LogOwner saved = require_ownership();
  if (present_owner(saved) != saved) save_settings(deadline);
}

void Log::refuse_use(const std::string& fault) {
  throw Error(ErrorCode::log_failed, index_.title() + " cannot use its log in " +
                                         shm::in_quotes(directory()) + ": " + fault);
}

void Log::refuse_as_failed() {
  try {
    require_ownership();  // If not, no checkpoint can help.
  } catch (const shm::Failure&) {
    // That may be the failure itself.
  }
  throw Error(ErrorCode::log_failed,
              "the log of " + index_.title() + " has failed: " + text_in(control().failure) +
                  ". It takes no writes until 'shmtree checkpoint' has succeeded");
}

}  // namespace shmtree::detail
