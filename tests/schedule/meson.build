schedule_tests = executable('schedule_tests',
  files(
    'caller.cpp',
    'checker_test.cpp',
    'conflicts.cpp',
    'coverage.cpp',
    'history.cpp',
    'plan.cpp',
    'race_test.cpp',
    'schedule_test.cpp',
    'scheduler.cpp',
    'simulation.cpp',
  ),
  dependencies: [support_dependency, pointed_tree_dependency, small_index_dependency],
  override_options: suite_options,
)
test('schedule', schedule_tests, suite: 'schedule', timeout: 900)
