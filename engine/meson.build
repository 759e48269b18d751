public_include = include_directories('include')

# The sources that have named points in them. The tests compile these again with the points on.
tree_sources = latch_sources + files(
  'attachment/deadline.cpp',
  'runtime/mapped_engine.cpp',
  'wait/waiters.cpp',
)

engine_sources = files(
  'attachment/attachment.cpp',
  'attachment/thread_registry.cpp',
  'calls/count.cpp',
  'calls/cursor.cpp',
  'calls/engine.cpp',
  'file/condition.cpp',
  'file/file_session.cpp',
  'file/latch_table.cpp',
  'file/latch_table_manager.cpp',
  'file/open_lock.cpp',
  'file/sync.cpp',
  'file/sync_under_way.cpp',
  'format/checksum.cpp',
  'format/geometry.cpp',
  'handle/checked_calls.cpp',
  'handle/draft.cpp',
  'handle/expiry.cpp',
  'handle/index.cpp',
  'handle/log_start.cpp',
  'handle/logging.cpp',
  'handle/names.cpp',
  'handle/open.cpp',
  'handle/rebuild.cpp',
  'handle/refill.cpp',
  'handle/row_id.cpp',
  'handle/scan.cpp',
  'handle/snapshot.cpp',
  'handle/transaction.cpp',
  'handle/waiting.cpp',
  'handle/writes.cpp',
  'inspect/activity.cpp',
  'inspect/check.cpp',
  'inspect/describe.cpp',
  'inspect/page_copy.cpp',
  'inspect/statistics.cpp',
  'inspect/strict_check.cpp',
  'inspect/views.cpp',
  'log/append.cpp',
  'log/buffer.cpp',
  'log/checkpoint.cpp',
  'log/checkpoint_scan.cpp',
  'log/continuity.cpp',
  'log/files.cpp',
  'log/final_entries.cpp',
  'log/flush.cpp',
  'log/flusher.cpp',
  'log/frame_reader.cpp',
  'log/frame_writer.cpp',
  'log/link.cpp',
  'log/lock.cpp',
  'log/log.cpp',
  'log/replay.cpp',
  'node/blueprint.cpp',
  'node/cut.cpp',
  'node/invariants.cpp',
  'node/node.cpp',
  'node/packing.cpp',
  'node/rank.cpp',
  'node/view.cpp',
  'recovery/validate.cpp',
  'runtime/engines.cpp',
  'runtime/upgrade.cpp',
  'salvage/damaged_index.cpp',
  'salvage/damaged_log.cpp',
  'salvage/salvage.cpp',
  'salvage/unclean.cpp',
  'snapshot/reader.cpp',
  'snapshot/writer.cpp',
  'store/plain_store.cpp',
  'store/pool.cpp',
  'transaction/ranges.cpp',
  'transaction/read_set.cpp',
  'transaction/stage.cpp',
  'transaction/transaction_engine.cpp',
  'tree/growth.cpp',
  'tree/validate.cpp',
  'tree/window.cpp',
  'view/table.cpp',
  'view/view_engine.cpp',
  'wait/table.cpp',
  'wait/waits.cpp',
  'write/decide.cpp',
)

# Where GCC knows a bound on a copy, it would use `rep movs`, which is slow to start and lets nothing
# overlap it.
library_arguments += cpp.get_supported_arguments('-mstringop-strategy=libcall')

engine_arguments = ['-DSHMTREE_VERSION="@0@"'.format(meson.project_version())]

c_api_sources = files(
  'c_api/entries.cpp',
  'c_api/expiry.cpp',
  'c_api/index.cpp',
  'c_api/keys.cpp',
  'c_api/log.cpp',
  'c_api/ranges.cpp',
  'c_api/status.cpp',
  'c_api/transactions.cpp',
)

exports = files('packaging/exports.map')
export_arguments = []
if host_machine.system() != 'windows'
  export_arguments += [
    '-Wl,--version-script=' + meson.current_source_dir() / 'packaging/exports.map',
    '-Wl,-Bsymbolic-functions',  # So that the C API calls the C++ one directly, not through the PLT.
  ]
endif

soversion = meson.project_version().split('.')[0]

# Each store's source compiles the whole tree, so these are compiled one by one.
stores = static_library('stores', tree_sources, 'runtime/plain_engine.cpp', 'runtime/pool_engine.cpp',
  include_directories: [root_include, public_include],
  cpp_args: library_arguments,
  dependencies: [boost_headers, threads],
  gnu_symbol_visibility: 'inlineshidden',
  pic: true,
)

# Meson 1.0 looks for one file too many where the sources fill the last.
unity_size = (engine_sources + c_api_sources).length() % 18 == 0 ? 19 : 18

shmtree_library = both_libraries('shmtree', engine_sources, c_api_sources,
  # The files are small and their headers are not, so they compile several times faster together.
  override_options: ['unity=on', 'unity_size=@0@'.format(unity_size)],
  link_whole: stores,
  include_directories: public_include,
  cpp_args: engine_arguments + library_arguments,
  dependencies: [boost_headers, libshm_dependency],
  gnu_symbol_visibility: 'inlineshidden',
  link_args: export_arguments,
  link_depends: exports,
  version: meson.project_version(),
  soversion: soversion,
  install: not get_option('wheel'),
)

shmtree_dependency = declare_dependency(
  include_directories: public_include,
  link_with: shmtree_library.get_shared_lib(),
  dependencies: threads,
)

shmtree_static_dependency = declare_dependency(
  include_directories: public_include,
  link_with: shmtree_library.get_static_lib(),
  dependencies: libshm_libraries,
)

if not get_option('wheel')
  install_subdir('include/shmtree', install_dir: get_option('includedir'))
  subdir('packaging')
endif
