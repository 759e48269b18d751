// A parser for each format: lines go in, and rows come out. Each may throw BadInput.
#pragma once

#include <cstddef>
#include <memory>

#include "tools/formats/line_splitter.hpp"
#include "tools/formats/read_options.hpp"
#include "tools/formats/rows.hpp"

namespace shmtree::formats {

// The options and the sink must outlive the parser.

/// Each line is a key, and its number is the value.
[[nodiscard]] std::unique_ptr<LineSink> lines_parser(const ReadOptions& options, RowSink& sink);

/// TSV and CSV. A row that runs over several lines may have `max_row_size` bytes in all.
[[nodiscard]] std::unique_ptr<LineSink> table_parser(const ReadOptions& options,
                                                     std::size_t max_row_size, RowSink& sink);

/// JSON Lines.
[[nodiscard]] std::unique_ptr<LineSink> jsonl_parser(const ReadOptions& options, RowSink& sink);

/// What LMDB's mdb_dump writes, with or without -p.
[[nodiscard]] std::unique_ptr<LineSink> mdb_parser(const ReadOptions& options, RowSink& sink);

}  // namespace shmtree::formats
