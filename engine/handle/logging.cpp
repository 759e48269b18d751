#include "engine/handle/logging.hpp"

#include <shmtree/admin.hpp>

#include "engine/attachment/errors.hpp"
#include "engine/log/checkpoint.hpp"
#include "engine/log/link.hpp"

namespace shmtree {

using namespace detail;

void detail::save_settings_in_log(IndexEngine& engine) {
  if (!engine.index.has(Feature::log)) return;
  Deadline deadline(engine.index);
  with_public_errors([&] { engine.index.log->save_settings(deadline); });
}

void Index::checkpoint() {
  IndexEngine& engine = engine_->whole();
  if (engine.index.options.read_only) engine.index.refuse_write();
  if (!engine.index.has(Feature::log)) {
    throw Error(ErrorCode::invalid_argument,
                engine.index.title() +
                    " has no log; 'shmtree create NAME --log DIRECTORY "
                    "--if-absent' gives it one");
  }
  Deadline deadline(engine.index);
  with_public_errors([&] { write_checkpoint(engine, deadline); });
}

std::optional<LogStatus> log_status(const Index& index) {
  const Attachment& attachment = IndexEngine::of(index).index;
  if (!attachment.has(Feature::log)) return std::nullopt;
  const LogControl& control = *with_public_errors([&] { return &attachment.log->control(); });
  const std::uint64_t last_checkpoint = control.last_checkpoint.get();
  const std::uint64_t durable = control.durable.get();
  LogStatus status;
  status.directory = attachment.log->directory();
  status.foreign = is_log_of_another(attachment.segment);
  status.durability = control.durability.get();
  status.log_bytes = control.logged_bytes.get() - last_checkpoint;
  status.pending_bytes = control.tail.get() - durable;
  status.checkpoint_bytes = control.checkpoint_size.get();
  if (status.checkpoint_bytes != 0) {
    status.last_checkpoint.emplace(std::chrono::milliseconds(control.checkpoint_time.get()));
  }
  if (control.failed.get() != 0 || control.succession.get() != 0) {
    status.failure = text_in(control.failure);
  }
  return status;
}

CheckpointStatus checkpoint_status(const Index& index) {
  const Attachment& attachment = IndexEngine::of(index).index;
  if (!attachment.has(Feature::log)) return {};
  const LogControl& control = *with_public_errors([&] { return &attachment.log->control(); });
  const CheckpointAttempt& attempt = control.attempt;
  const Owner taker = attempt.taker.get();
  const std::uint64_t process_id = attempt.process_id.get();
  const bool is_latest = attempt.follows.get() == control.checkpoint_time.get();
  const auto time_of = [](WallTime time) { return Expiry(std::chrono::milliseconds(time)); };

  CheckpointStatus status;
  if (const WallTime failed = attempt.failed.get(); failed != 0 && is_latest) {
    status.failure = text_in(attempt.failure);
    status.failure_time = time_of(failed);
  }
  if (Attachment::sign_of(taker) - 1 >= attachment.geometry.max_threads) return status;
  if (attachment.is_alive(taker) && attachment.record(taker).process_id.get() == process_id) {
    status.record = Attachment::sign_of(taker);
    status.process_id = process_id;
    status.age = time_of(shm::wall_time_ms()) - time_of(attempt.begun.get());
  } else if (is_latest && attempt.taker.get() == taker) {
    status.failure = "process " + std::to_string(process_id) + " ended while it was taking one";
    status.failure_time = time_of(attempt.begun.get());
  }
  return status;
}

bool remove_log(std::string_view directory) {
  return with_public_errors([&] {
    const std::string path = whole_path(directory);
    auto settings = try_open(settings_path(path), shm::Access::read_only);
    if (!settings || !read_log_owner(path)) return false;
    Deadline deadline(forever);
    const LogClaim claim(path, *settings, deadline);
    const std::optional<LogOwner> owner = read_log_owner(path);
    if (!owner) return false;
    claim.refuse_if_in_use(*owner, {});
    settings.reset();
    remove_whole_log(path);
    return true;
  });
}

}  // namespace shmtree
