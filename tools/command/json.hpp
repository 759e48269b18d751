// The JSON reports. Keys and values appear as `scan` prints them, so any bytes make valid text.
#pragma once

#include <shmtree/admin.hpp>

#include <span>
#include <string>
#include <string_view>

#include "tools/command/figures.hpp"
#include "tools/command/notation.hpp"

namespace shmtree::command {

inline constexpr Option json_option = {"json", "", "print JSON"};

[[nodiscard]] std::string to_json(std::span<const Figure> figures);
[[nodiscard]] std::string to_json(const IndexReport& report);
[[nodiscard]] std::string to_json(std::span<const ListedIndex> indexes);
[[nodiscard]] std::string to_json(const ViewReport& views);
[[nodiscard]] std::string to_json(const Activity& activity, std::span<const ViewInfo> views,
                                  const CheckpointStatus& checkpoint);
[[nodiscard]] std::string to_json(const CheckReport& report);
[[nodiscard]] std::string to_json(std::span<const PageInfo> pages, const Notation& notation);

}  // namespace shmtree::command
