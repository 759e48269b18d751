# The benchmark. It is never installed, and nothing else depends on its peers.
benchmark_needs = {
  'LMDB': dependency('lmdb', required: false),
  'SQLite': dependency('sqlite3', required: false),
  'Abseil': dependency('absl_btree', include_type: 'system', required: false),
  'Abseil\'s hash table': dependency('absl_flat_hash_map', include_type: 'system', required: false),
  'hiredis': dependency('hiredis', include_type: 'system', required: false),
  'Boost.Program_options':
    dependency('boost', modules: 'program_options', include_type: 'system', required: false),
  'nlohmann/json': dependency('nlohmann_json', include_type: 'system', required: false),
}

benchmark_option = benchmark_option.require(
  host_machine.system() == 'linux' and not meson.is_cross_build(),
  error_message: 'it needs a native build on Linux',
)
benchmark_dependencies = []
foreach name, needed : benchmark_needs
  benchmark_option = benchmark_option.require(needed.found(),
    error_message: lacks.format(name, 'benchmark'),
  )
  benchmark_dependencies += needed
endforeach
benchmark_option = benchmark_option.require(cpp.has_header('valgrind/callgrind.h'),
  error_message: lacks.format('Valgrind', 'benchmark'),
)
build_benchmark = benchmark_option.allowed()
if not build_benchmark
  subdir_done()
endif

# The benchmark runs it under callgrind, and looks for it beside itself.
counted_calls = executable('counted-calls',
  'counted_calls.cpp',
  'harness/keys.cpp',
  'peers/library.cpp',
  dependencies: [shmtree_dependency, dependency('dl')],
)

# Nothing here is timed, and optimising Boost's and the JSON library's templates takes long.
benchmark_untimed = static_library('benchmark-untimed',
  'main.cpp',
  'report/json.cpp',
  'report/markdown.cpp',
  'report/targets.cpp',
  'settings.cpp',
  'harness/scratch.cpp',
  'suites/comparison.cpp',
  'suites/contest.cpp',
  'suites/faults.cpp',
  'suites/instructions.cpp',
  'suites/suites.cpp',
  dependencies: [benchmark_dependencies, shmtree_dependency],
  override_options: ['optimization=0'],
)

shmtree_benchmark = executable('shmtree-benchmark',
  'harness/processes.cpp',
  'harness/subject.cpp',
  'harness/trial.cpp',
  'harness/workload.cpp',
  'peers/absl.cpp',
  'peers/lmdb.cpp',
  'peers/peer.cpp',
  'peers/redis.cpp',
  'peers/shmtree.cpp',
  'peers/sqlite.cpp',
  'suites/memory.cpp',
  'suites/pauses.cpp',
  'suites/services.cpp',
  'suites/transfers.cpp',
  'suites/views.cpp',
  objects: counted_calls.extract_objects('harness/keys.cpp', 'peers/library.cpp'),
  dependencies: [benchmark_dependencies, shmtree_dependency, dependency('dl'), threads],
  link_whole: benchmark_untimed,
)

test('the benchmark runs every suite, and its checks catch planted faults',
  shmtree_benchmark,
  args: [
    '--suites=all',
    '--count=1000',
    '--repeats=1',
    '--seconds=0.01',
    '--transfer-seconds=0.01',
    '--kills=3',
    '--output', meson.current_build_dir() / 'smoke',
    '--page', files('../../README.md'),
    '--page', files('../../docs/manual/performance.md'),
  ],
  depends: counted_calls,
  # The current library stands in for the release, which only a clone with history can build.
  env: {'SHMTREE_OLD_LIBRARY': 'libshmtree.so.1'},
  suite: 'benchmark',
  timeout: 180,
)
