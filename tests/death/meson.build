death_tests = executable('death_tests',
  files('coroner.cpp', 'death_test.cpp', 'scenarios.cpp', 'stepper.cpp'),
  dependencies: [support_dependency, specimens_dependency],
  override_options: test_options,
)
test('death', death_tests, suite: 'death', timeout: 900)
