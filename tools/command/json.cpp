#include "tools/command/json.hpp"

#include <nlohmann/json.hpp>

#include "tools/command/output.hpp"
#include "tools/formats/escape.hpp"

namespace shmtree::command {
namespace {

using Json = nlohmann::ordered_json;

std::string text_of(const Json& json) { return json.dump(2) + '\n'; }

void add_figures(Json& json, std::span<const Figure> figures) {
  for (const Figure& figure : figures) json[std::string(figure.name)] = figure.value;
}

Json json_of(const LatchUse& use) { return {{"mode", to_string(use.mode)}, {"page", use.page}}; }

Json json_of(std::span<const ViewInfo> views) {
  Json json = Json::array();
  for (const ViewInfo& view : views) {
    json.push_back({{"process_id", view.process_id},
                    {"alive", view.alive},
                    {"age_milliseconds", view.age.count()},
                    {"bytes", view.bytes}});
  }
  return json;
}

void add_views(Json& json, const ViewReport& views) {
  add_figures(json, gauges_of(views));
  json["views"] = json_of(views.open);
}

Json json_of(const LogStatus& log, const CheckpointStatus& checkpoint) {
  const auto unless_empty = [](const std::string& text) {
    return text.empty() ? Json() : Json(one_safe_line(text));
  };
  Json json = {{"directory", formats::escaped(log.directory)},
               {"durability", name_of(log.durability)}};
  add_figures(json, gauges_of(log));
  json["failure"] = unless_empty(log.failure);
  add_figures(json, gauges_of(checkpoint));
  json["checkpoint_failure"] = unless_empty(checkpoint.failure);
  return json;
}

Json json_of(const LatchState& latch) {
  return {{"word", latch.word},
          {"owner", latch.owner},
          {"sharers", latch.sharers},
          {"sleepers", latch.sleepers}};
}

Json json_of(const std::optional<std::string>& key, const Notation& notation) {
  if (!key) return nullptr;
  std::string text;
  notation.append_key(text, *key);
  return text;
}

Json json_of(const PageInfo& page, const Notation& notation) {
  Json slots = Json::array();
  for (const SlotInfo& slot : page.slots) {
    Json json = {{"key", json_of(slot.key, notation)}, {"deleted", slot.deleted}};
    if (page.kind == PageKind::leaf) json["value_size"] = slot.value_size;
    if (slot.page != 0) {
      json["page"] = slot.page;
    } else {
      json["value"] = json_of(slot.value, notation);
    }
    slots.push_back(std::move(json));
  }
  return {{"page", page.page},
          {"kind", name_of(page.kind)},
          {"level", page.level},
          {"version", page.version},
          {"stable", page.stable},
          {"link", page.link},
          {"used_bytes", page.used_bytes},
          {"access", json_of(page.access)},
          {"lock", json_of(page.lock)},
          {"parent", json_of(page.parent)},
          {"prefix", json_of(page.prefix, notation)},
          {"fence", json_of(page.fence, notation)},
          {"slots", std::move(slots)}};
}

}  // namespace

std::string to_json(std::span<const Figure> figures) {
  Json json = Json::object();
  add_figures(json, figures);
  return text_of(json);
}

std::string to_json(const IndexReport& report) {
  const Statistics& statistics = report.statistics;
  Json json = {{"name", formats::escaped(report.name)}};
  add_figures(json, gauges_of(statistics));
  add_figures(json, counters_of(statistics));
  Json& levels = json["levels"] = Json::array();
  for (const LevelStatistics& level : statistics.levels) {
    levels.push_back({{"level", levels.size()},
                      {"nodes", level.nodes},
                      {"entries", level.entries},
                      {"used_bytes", level.used_bytes}});
  }
  add_views(json, report.views);
  json["sync_failed"] = report.sync_failed;
  json["evicts"] = report.evicts;
  json["log"] = report.log ? json_of(*report.log, report.checkpoint) : Json();
  return text_of(json);
}

std::string to_json(std::span<const ListedIndex> indexes) {
  Json json = Json::array();
  for (const auto& [name, statistics] : indexes) {
    json.push_back({{"name", formats::escaped(name)}});
    if (statistics) add_figures(json.back(), gauges_of(*statistics));
  }
  return text_of(json);
}

std::string to_json(const ViewReport& views) {
  Json json = Json::object();
  add_views(json, views);
  return text_of(json);
}

std::string to_json(const Activity& activity, std::span<const ViewInfo> views,
                    const CheckpointStatus& checkpoint) {
  Json threads = Json::array();
  for (const Participant& thread : activity.participants) {
    Json holds = Json::array();
    for (const LatchUse& use : thread.holds) holds.push_back(json_of(use));
    std::vector<ViewInfo> of_its_process;
    for (const ViewInfo& view : views) {
      if (view.process_id == thread.process_id) of_its_process.push_back(view);
    }
    threads.push_back({{"record", thread.record},
                       {"process_id", thread.process_id},
                       {"thread_id", thread.thread_id},
                       {"alive", thread.alive},
                       {"holds", std::move(holds)},
                       {"awaits", thread.awaits ? json_of(*thread.awaits) : Json()},
                       {"takes_checkpoint", thread.record == checkpoint.record},
                       {"commits", thread.counters.commits},
                       {"conflicts", thread.counters.conflicts},
                       {"views", json_of(of_its_process)}});
  }
  return text_of(threads);
}

std::string to_json(const CheckReport& report) {
  Json damage = Json::array();
  for (const auto& [page, invariant] : report.damage) {
    damage.push_back({{"page", page}, {"invariant", one_safe_line(invariant)}});
  }
  return text_of({{"sound", report.damage.empty() && !report.unclean},
                  {"strict", report.strict},
                  {"unclean", report.unclean},
                  {"keys", report.keys},
                  {"nodes", report.nodes},
                  {"damage", std::move(damage)}});
}

std::string to_json(std::span<const PageInfo> pages, const Notation& notation) {
  Json json = Json::array();
  for (const PageInfo& page : pages) json.push_back(json_of(page, notation));
  return text_of(json);
}

}  // namespace shmtree::command
