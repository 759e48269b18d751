// What the checker found, for people.
#pragma once

#include <shmtree/admin.hpp>

#include <string>

#include "tools/command/output.hpp"
#include "tools/command/quantities.hpp"

namespace shmtree::command {

/// A line for each fault, and one that sums up.
[[nodiscard]] inline std::string verdict_of(const CheckReport& report) {
  std::string text;
  for (const auto& [page, invariant] : report.damage) {
    text += "page " + std::to_string(page) + ": " + one_safe_line(invariant) + '\n';
  }
  text +=
      report.damage.empty() ? "ok: " : "damaged: " + counted(report.damage.size(), "fault") + "; ";
  text += counted(report.keys, "key") + " in " + counted(report.nodes, "node");
  return text + (report.strict ? ", checked strictly\n" : ", checked beside writers\n");
}

}  // namespace shmtree::command
