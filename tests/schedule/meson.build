# The tree is compiled again with its named points. These objects come before the library's own.
schedule_tests = executable('schedule_tests',
  files(
    'history.cpp',
    'plot.cpp',
    'race_test.cpp',
    'schedule_test.cpp',
    'scheduler.cpp',
    'theatre.cpp',
  ),
  tree_sources,
  cpp_args: '-DSHM_POINTS',
  dependencies: [support_dependency, specimens_dependency],
  override_options: test_options,
)
test('schedule', schedule_tests, suite: 'schedule', timeout: 900)
