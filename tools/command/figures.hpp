// The names under which the engine's figures and states appear, in every form of output.
#pragma once

#include <shmtree/admin.hpp>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shmtree::command {

struct Figure {
  std::string_view name;
  std::uint64_t value;
  std::string_view meaning = {};
};

struct ViewReport {
  std::vector<ViewInfo> open;
  std::uint64_t limit = 0;

  [[nodiscard]] std::uint64_t bytes() const;
};

/// All that `stat` shows.
struct IndexReport {
  std::string name;
  Statistics statistics;
  ViewReport views;
  bool sync_failed = false;
  bool evicts = false;
  std::optional<LogStatus> log;
  CheckpointStatus checkpoint;
};

/// An index as `list` shows it.
struct ListedIndex {
  std::string name;
  std::optional<Statistics> statistics = std::nullopt;  ///< If they were wanted, and could be had.
};

[[nodiscard]] ViewReport view_report(const Index& index);

/// Those that can fall as well as rise.
[[nodiscard]] std::vector<Figure> gauges_of(const Statistics& statistics);
[[nodiscard]] std::vector<Figure> gauges_of(const ViewReport& views);
[[nodiscard]] std::vector<Figure> gauges_of(const LogStatus& log);
[[nodiscard]] std::vector<Figure> gauges_of(const CheckpointStatus& checkpoint);
[[nodiscard]] std::vector<Figure> figures_of(const Counters& counters);
/// Those of its Counters, and the others that only rise.
[[nodiscard]] std::vector<Figure> counters_of(const Statistics& statistics);

/// Two columns: each name with spaces for its underscores, and its value.
[[nodiscard]] std::string figure_table(const std::vector<Figure>& figures);

[[nodiscard]] std::string_view name_of(PageKind kind);
[[nodiscard]] std::string_view name_of(Durability durability);

/// "holds WriteLock on page 7; awaits ReadLock on page 9", or nothing.
[[nodiscard]] std::string latches_of(const Participant& participant);
/// A line for each thread, under a heading.
[[nodiscard]] std::string participant_table(const Activity& activity);

/// "3 s ago".
[[nodiscard]] std::string time_since(Expiry time);
/// "process 17 has been taking a checkpoint for 2.5 s", or nothing.
[[nodiscard]] std::string taker_of(const CheckpointStatus& checkpoint);
/// "the last checkpoint failed 3 s ago: " and why, or nothing.
[[nodiscard]] std::string failure_of(const CheckpointStatus& checkpoint);

/// "2 open, keeping 8.0 KiB, with no limit".
[[nodiscard]] std::string summary_of(const ViewReport& views);
/// A blank line, a heading and a line for each view; or nothing if there is none.
[[nodiscard]] std::string view_table(std::span<const ViewInfo> views);

}  // namespace shmtree::command
