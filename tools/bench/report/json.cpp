// Every run of every result, under the names that result.hpp gives them.
#include <nlohmann/json.hpp>

#include "report/report.hpp"

namespace bench {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Shape, keys, count, value_size, processes)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Result, table, workload, unit, shape, peer, runs, capped)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Report, machine, command, release_version, results)

std::string Report::as_json() const { return nlohmann::json(*this).dump(1) + '\n'; }

}  // namespace bench
