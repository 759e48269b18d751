death_tests = executable('death_tests',
  files('death_test.cpp', 'scenarios.cpp', 'stepper.cpp', 'verifier.cpp'),
  dependencies: [support_dependency, small_index_dependency],
  override_options: test_options,
)
test('death', death_tests, suite: 'death', timeout: 900)
