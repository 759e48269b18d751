engine_test_sources = files(
  'bad_input_test.cpp',
  'check_test.cpp',
  'extremes_test.cpp',
  'lookup_many_test.cpp',
  'node_test.cpp',
  'property_test.cpp',
  'shape_test.cpp',
)
if can_fork
  engine_test_sources += files(
    'confinement_test.cpp',
    'coordination_test.cpp',
    'holder.cpp',
    'latch_test.cpp',
    'life_test.cpp',
  )
endif

engine_tests = executable('engine_tests', engine_test_sources,
  dependencies: [support_dependency, small_index_dependency],
  override_options: suite_options,
)
test('engine', engine_tests,
  suite: 'engine',
  timeout: 900,
)
