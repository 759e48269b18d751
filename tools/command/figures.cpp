#include "tools/command/figures.hpp"

#include <algorithm>

#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/text_table.hpp"

namespace shmtree::command {
namespace {

std::string describe(const LatchUse& use) {
  return to_string(use.mode) + (" on page " + std::to_string(use.page));
}

std::uint64_t seconds_since_1970(std::optional<Expiry> time) {
  return std::chrono::floor<std::chrono::seconds>(time.value_or(Expiry()))
      .time_since_epoch()
      .count();
}

}  // namespace

std::uint64_t ViewReport::bytes() const {
  std::uint64_t total = 0;
  for (const ViewInfo& view : open) total += view.bytes;
  return total;
}

ViewReport view_report(const Index& index) { return {views(index), view_limit(index)}; }

std::vector<Figure> gauges_of(const Statistics& statistics) {
  const Statistics& all = statistics;
  return {
      {"keys", all.keys, "Keys in the index."},
      {"expired_keys", all.expired_keys, "Keys that have expired and still take room."},
      {"height", all.height, "Levels of the tree, the leaves included."},
      {"node_size", all.node_size, "Bytes in a node."},
      {"max_key_size", all.max_key_size, "Bytes in the longest key allowed."},
      {"nodes_used", all.nodes_used, "Tree and overflow nodes."},
      {"nodes_free", all.nodes_free, "Nodes on the free list."},
      {"empty_nodes", all.empty_nodes, "Leaves without a key."},
      {"overflow_nodes", all.overflow_nodes, "Nodes that hold large values."},
      {"used_bytes", all.nodes_used * all.node_size, "Memory in tree and overflow nodes."},
      {"free_bytes", all.nodes_free * all.node_size, "Memory on the free list."},
      {"committed_bytes", all.committed_bytes, "Memory or disk that the index takes up."},
      {"max_bytes", all.max_bytes, "The size that the index may grow to."},
      {"max_threads", all.max_threads, "Threads that may use the index at once."},
      {"format_version", all.format_version, "Version of the page format."},
  };
}

std::vector<Figure> gauges_of(const ViewReport& views) {
  return {
      {"open_views", views.open.size(), "Views that are open."},
      {"view_bytes", views.bytes(), "Memory that is kept for all views."},
      {"view_limit_bytes", views.limit, "The most that views may keep, or 0 for no limit."},
  };
}

std::vector<Figure> gauges_of(const LogStatus& log) {
  return {
      {"log_bytes", log.log_bytes, "Bytes logged since the last checkpoint."},
      {"log_pending_bytes", log.pending_bytes, "Bytes of the log that are not yet durable."},
      {"checkpoint_bytes", log.checkpoint_bytes, "Bytes in the last checkpoint."},
      {"checkpoint_timestamp_seconds", seconds_since_1970(log.last_checkpoint),
       "When the last checkpoint was written, in seconds since 1970, or 0."},
  };
}

std::vector<Figure> gauges_of(const CheckpointStatus& checkpoint) {
  return {
      {"checkpoint_process_id", checkpoint.process_id, "The process that is taking one, or 0."},
      {"checkpoint_age_milliseconds", static_cast<std::uint64_t>(checkpoint.age.count()),
       "How long it has been at it."},
      {"checkpoint_failure_timestamp_seconds", seconds_since_1970(checkpoint.failure_time),
       "When the last checkpoint failed, or 0 if it did not."},
  };
}

std::vector<Figure> figures_of(const Counters& counters) {
  return {
      {"gets", counters.gets, "Lookups."},
      {"puts", counters.puts, "Inserts and updates."},
      {"erases", counters.erases, "Erases."},
      {"scans", counters.scans, "Scans."},
      {"latch_waits", counters.latch_waits, "Times that a thread waited for a latch."},
      {"cleanups", counters.cleanups, "Nodes compacted to make room."},
      {"splits", counters.splits, "Nodes split."},
      {"consolidations", counters.consolidations, "Nodes merged with a neighbour."},
      {"consolidations_across_parents", counters.consolidations_across_parents,
       "Consolidations of nodes that had different parents."},
      {"fence_corrections", counters.fence_corrections, "Fences of branches lowered."},
      {"root_collapses", counters.root_collapses, "Levels removed from the tree."},
      {"left_link_traversals", counters.left_link_traversals, "Searches that met a deleted node."},
      {"recoveries", counters.recoveries, "Threads that died in the middle of a write."},
      {"unclosed", counters.unclosed, "Threads that ended between calls with a handle open."},
      {"commits", counters.commits, "Transactions committed."},
      {"conflicts", counters.conflicts, "Transactions refused, because a read had changed."},
  };
}

std::vector<Figure> counters_of(const Statistics& statistics) {
  std::vector<Figure> figures = figures_of(statistics.counters);
  figures.insert(
      figures.end(),
      {{"hits", statistics.hits, "Lookups that found their key."},
       {"misses", statistics.misses, "Lookups that did not."},
       {"expirations", statistics.expirations, "Expired keys whose room has been taken back."},
       {"evictions", statistics.evictions, "Living keys dropped to make room."}});
  return figures;
}

std::string figure_table(const std::vector<Figure>& figures) {
  TextTable table("lr");
  for (const Figure& figure : figures) {
    std::string label(figure.name);
    std::ranges::replace(label, '_', ' ');
    table.add({label, with_commas(figure.value)});
  }
  return table.text();
}

std::string_view name_of(PageKind kind) {
  switch (kind) {
    case PageKind::allocator: return "allocator";
    case PageKind::branch: return "branch";
    case PageKind::leaf: return "leaf";
    case PageKind::deleted: return "deleted";
    case PageKind::overflow: return "overflow";
    case PageKind::log: return "log";
    case PageKind::free: break;
  }
  return "free";
}

std::string_view name_of(Durability durability) {
  return durability == Durability::write ? "write" : "sync";
}

std::string latches_of(const Participant& participant) {
  std::string text;
  for (const LatchUse& use : participant.holds) {
    text += (text.empty() ? "holds " : ", ") + describe(use);
  }
  if (participant.awaits) {
    text += (text.empty() ? "awaits " : "; awaits ") + describe(*participant.awaits);
  }
  return text;
}

std::string participant_table(const Activity& activity) {
  TextTable table("rrrll");
  table.add({"RECORD", "PID", "THREAD", "STATE", "LATCHES"});
  for (const Participant& thread : activity.participants) {
    table.add({std::to_string(thread.record), std::to_string(thread.process_id),
               std::to_string(thread.thread_id), thread.alive ? "alive" : "dead",
               latches_of(thread)});
  }
  return table.text();
}

std::string time_since(Expiry time) {
  const std::chrono::duration<double> age = std::chrono::system_clock::now() - time;
  return with_decimals(age.count(), 0) + " s ago";
}

std::string taker_of(const CheckpointStatus& checkpoint) {
  if (checkpoint.record == 0) return "";
  return "process " + std::to_string(checkpoint.process_id) + " has been taking a checkpoint for " +
         with_decimals(std::chrono::duration<double>(checkpoint.age).count(), 1) + " s";
}

std::string failure_of(const CheckpointStatus& checkpoint) {
  if (!checkpoint.failure_time) return "";
  return "the last checkpoint failed " + time_since(*checkpoint.failure_time) + ": " +
         one_safe_line(checkpoint.failure);
}

std::string summary_of(const ViewReport& views) {
  return std::to_string(views.open.size()) + " open, keeping " + in_bytes(views.bytes()) +
         (views.limit == 0 ? ", with no limit" : " of at most " + in_bytes(views.limit));
}

std::string view_table(std::span<const ViewInfo> views) {
  if (views.empty()) return "";
  TextTable table("rlrr");
  table.add({"VIEW OF PID", "STATE", "AGE", "COST"});
  for (const ViewInfo& view : views) {
    table.add({std::to_string(view.process_id), view.alive ? "alive" : "dead",
               with_decimals(std::chrono::duration<double>(view.age).count(), 1) + " s",
               in_bytes(view.bytes)});
  }
  return '\n' + table.text();
}

}  // namespace shmtree::command
