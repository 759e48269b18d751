#include <functional>

#include "tools/command/attach.hpp"
#include "tools/command/figures.hpp"
#include "tools/command/json.hpp"
#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"
#include "tools/command/subcommands.hpp"
#include "tools/command/text_table.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

std::string last_checkpoint_of(const LogStatus& log) {
  if (!log.last_checkpoint) return "none yet";
  return in_bytes(log.checkpoint_bytes) + ", " + time_since(*log.last_checkpoint);
}

void add_log_rows(TextTable& summary, const std::optional<LogStatus>& log,
                  const CheckpointStatus& checkpoint) {
  summary.add({"log", log ? formats::escaped(log->directory) : "none"});
  if (!log) return;
  summary.add({"  durability", std::string(name_of(log->durability))});
  summary.add({"  size", in_bytes(log->log_bytes) + " since the last checkpoint"});
  summary.add({"  not durable", in_bytes(log->pending_bytes)});
  summary.add({"  checkpoint", last_checkpoint_of(*log)});
  if (checkpoint.record != 0) summary.add({"  under way", taker_of(checkpoint)});
  if (!log->failure.empty()) summary.add({"  failed", one_safe_line(log->failure)});
  if (checkpoint.failure_time) summary.add({"  failed", failure_of(checkpoint)});
  if (log->failure.empty() && !checkpoint.failure_time) summary.add({"  failed", "no"});
}

std::string for_people(const IndexReport& report) {
  const Statistics& all = report.statistics;
  const auto nodes = [&](std::uint64_t count) {
    return with_commas(count) + " (" + in_bytes(count * all.node_size) + ")";
  };
  TextTable summary("ll");
  summary.add(
      {"index", formats::escaped(report.name) + ", format " + std::to_string(all.format_version)});
  summary.add({"keys", with_commas(all.keys)});
  summary.add({"expired keys", with_commas(all.expired_keys)});
  summary.add({"height", std::to_string(all.height)});
  summary.add({"node size", in_bytes(all.node_size) + ", for keys of up to " +
                                counted(all.max_key_size, "byte")});
  summary.add({"nodes used", nodes(all.nodes_used)});
  summary.add({"  overflow", nodes(all.overflow_nodes)});
  summary.add({"  empty", with_commas(all.empty_nodes)});
  summary.add({"nodes free", nodes(all.nodes_free)});
  summary.add(
      {"committed", in_bytes(all.committed_bytes) + " of at most " + in_bytes(all.max_bytes)});
  summary.add({"evicts", report.evicts ? "yes" : "no"});
  summary.add({"views", summary_of(report.views)});
  summary.add({"sync failed", report.sync_failed ? "yes" : "no"});
  add_log_rows(summary, report.log, report.checkpoint);

  TextTable levels("lrrr");
  levels.add({"level", "nodes", "entries", "fill"});
  for (std::size_t level = all.levels.size(); level-- > 0;) {
    const LevelStatistics& figures = all.levels[level];
    const char* role = level == 0 ? " (leaves)" : level + 1 == all.levels.size() ? " (root)" : "";
    levels.add({std::to_string(level) + role, with_commas(figures.nodes),
                with_commas(figures.entries),
                percentage(figures.used_bytes, figures.nodes * all.node_size)});
  }
  return summary.text() + '\n' + levels.text() + '\n' + figure_table(counters_of(all)) +
         view_table(report.views.open);
}

/// Prometheus's text format.
class Exposition {
 public:
  explicit Exposition(std::string_view index) : labels_("{index=\"") {
    for (const char byte : formats::escaped(index)) {
      if (byte == '\\' || byte == '"') labels_ += '\\';
      labels_ += byte;
    }
    labels_ += '"';
  }

  void start(std::string_view name, std::string_view type, std::string_view meaning) {
    metric_ = std::string("shmtree_").append(name).append(type == "counter" ? "_total" : "");
    text_.append("# HELP ").append(metric_).append(" ").append(meaning).append("\n");
    text_.append("# TYPE ").append(metric_).append(" ").append(type).append("\n");
  }

  template <class Number>
  void sample(Number value, const std::string& more_labels = "") {
    text_ += metric_ + labels_ + more_labels + "} " + std::to_string(value) + '\n';
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string labels_;
  std::string metric_;
  std::string text_;
};

std::string for_prometheus(const IndexReport& report) {
  const Statistics& all = report.statistics;
  Exposition page(report.name);
  const auto add = [&](std::string_view type, const std::vector<Figure>& figures) {
    for (const Figure& figure : figures) {
      page.start(figure.name, type, figure.meaning);
      page.sample(figure.value);
    }
  };
  const auto add_by_level = [&](const char* metric, auto member, const char* meaning) {
    page.start(metric, "gauge", meaning);
    for (std::size_t level = 0; level < all.levels.size(); ++level) {
      page.sample(all.levels[level].*member, ",level=\"" + std::to_string(level) + '"');
    }
  };
  const auto add_by_view = [&](const char* metric, auto figure_of, const char* meaning) {
    page.start(metric, "gauge", meaning);
    for (std::size_t place = 0; const ViewInfo& view : report.views.open) {
      page.sample(figure_of(view), ",view=\"" + std::to_string(place++) + '"');
    }
  };
  const auto age = [](const ViewInfo& view) {
    return std::chrono::duration<double>(view.age).count();
  };
  add("gauge", gauges_of(all));
  add("counter", counters_of(all));
  add_by_level("level_nodes", &LevelStatistics::nodes, "Nodes of a level; the leaves are level 0.");
  add_by_level("level_entries", &LevelStatistics::entries, "Entries in the nodes of a level.");
  add_by_level("level_used_bytes", &LevelStatistics::used_bytes, "Bytes in use in those nodes.");
  add("gauge", gauges_of(report.views));
  add_by_view("view_age_seconds", age, "How long a view has been open; the oldest is view 0.");
  add_by_view("view_cost_bytes", std::mem_fn(&ViewInfo::bytes), "Memory that is kept for a view.");
  add("gauge",
      {{"sync_failed", report.sync_failed ? 1U : 0U, "1 if a sync of the file has failed."},
       {"evicts", report.evicts ? 1U : 0U, "1 if the index drops living keys to make room."}});
  if (report.log) {
    add("gauge", gauges_of(*report.log));
    add("gauge", gauges_of(report.checkpoint));
    add("gauge",
        {{"log_failed", report.log->failure.empty() ? 0U : 1U, "1 if the log has failed."}});
  }
  return page.text();
}

Status run_stat(const Arguments& arguments) {
  arguments.allow_only_one_of({"json", "prometheus"});
  const Index index = attach(arguments, Access::look);
  const IndexReport report = {arguments.name(),        statistics(index), view_report(index),
                              index.sync_failed(),     evicts(index),     log_status(index),
                              checkpoint_status(index)};
  if (arguments.has("json")) {
    print(to_json(report));
  } else {
    print((arguments.has("prometheus") ? for_prometheus : for_people)(report));
  }
  return Status::done;
}

}  // namespace

Command stat_command() {
  return {
      .name = "stat",
      .operands = "NAME",
      .summary = "Print an index's size, shape, counters, views and log",
      .details =
          "It visits every node but takes no latch, so it holds nobody up and waits for "
          "nobody. The counters run from when the index was created.",
      .example = "shmtree stat orders --json | jq .keys",
      .options = {json_option, {"prometheus", "", "print Prometheus's text format"}},
      .groups = {&attachment_options},
      .run = run_stat,
  };
}

}  // namespace shmtree::command
