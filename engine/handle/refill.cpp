#include "engine/handle/refill.hpp"

#include <optional>
#include <utility>

#include "engine/calls/index_engine.hpp"
#include "engine/handle/draft.hpp"
#include "engine/log/final_entries.hpp"
#include "engine/tree/allocate.hpp"

namespace shmtree::detail {
namespace {

/// Appends ascending entries by commits, which fill their leaves to the brim, where puts leave room
/// for one more entry in each.
class Packer {
 public:
  explicit Packer(const Index& target) : target_(target) {}

  void append(const Write& entry) {
    constexpr std::size_t batch_size = 32768;
    if (batch_.size() + encoded_size(entry) > batch_size) flush();
    append_encoded(batch_, entry);
  }

  void flush() {
    // A commit needs pages to spare.
    if (!if_there_is_room([this] { commit(); })) put_batch(Engine::of(target_));
    batch_.clear();
  }

 private:
  void commit() {
    Transaction transaction = target_.begin_transaction();
    put_batch(Engine::of(transaction));
    transaction.commit();
  }

  void put_batch(Engine& to) {
    std::string_view rest = batch_;
    while (const std::optional<Write> entry = take_entry(rest)) {
      Deadline deadline(to.index);
      to.apply(deadline, Request::to_make(*entry));
    }
  }

  const Index& target_;
  std::string batch_;
};

Replayed replay_into(const std::string& directory, const Index& draft) {
  return replay(directory, Engine::of(draft));
}

/// The lost index may have used some of its reserve, and had its spare pages at other moments.
Replayed pack_into(const std::string& directory, const Index& draft) {
  Geometry& geometry = Engine::of(draft).index.geometry;
  const std::uint64_t reserve = geometry.reserve_pages;
  geometry.reserve_pages -= reserve / 2;
  Packer packer(draft);
  const Replayed replayed =
      read_final_entries(directory, geometry, [&](const Write& entry) { packer.append(entry); });
  packer.flush();
  geometry.reserve_pages = reserve;
  return replayed;
}

/// The least maximum size above the chosen one at which an index like `roomy` has its reserve.
std::uint64_t size_filled_by(const Attachment& roomy, std::uint64_t chosen) {
  const std::uint64_t pages =
      pages_in_use(roomy.allocator()) - roomy.log_page_count() + roomy.geometry.reserve_pages;
  for (Identity identity = roomy.superblock().identity;;) {
    identity.max_size = chosen += roomy.geometry.node_size;
    const Geometry geometry(identity);
    if (geometry.max_pages >= pages + geometry.log_page_count()) return chosen;
  }
}

}  // namespace

Refilled refill(std::string_view name, Options options, const LogSettings& settings,
                const std::string& directory, const shm::Segment* model) {
  options.node_bits = settings.node_bits;
  options.max_threads = settings.max_threads;
  options.mode = settings.mode;
  options.read_only = false;

  std::optional<Refilled> result;
  const auto fits = [&](std::uint64_t max_size, auto fill) {
    result.reset();
    options.max_size = max_size;
    try {
      Index draft = join_draft(name, options, model, settings.format_of_index());
      Deadline deadline(Engine::of(draft).index);
      IndexEngine::of(draft).take_log_pages(deadline);
      const Replayed replayed = fill(directory, draft);
      result = {std::move(draft), replayed};
    } catch (const Error& error) {
      const bool may_pack_better = error.code() == ErrorCode::no_space && fill == replay_into;
      if (error.code() != ErrorCode::full && !may_pack_better) throw;
    }
    return result.has_value();
  };

  if (!fits(settings.max_size, replay_into) && !fits(settings.max_size, pack_into)) {
    for (std::uint64_t roomy = 2 * settings.max_size; !fits(roomy, pack_into);) roomy *= 2;
    const std::uint64_t least =
        size_filled_by(Engine::of(result.value().draft).index, settings.max_size);
    for (std::uint64_t more = 0; !fits(least + (more << settings.node_bits), pack_into);) {
      more = 2 * more + 1;
    }
  }
  return std::move(result.value());
}

}  // namespace shmtree::detail
