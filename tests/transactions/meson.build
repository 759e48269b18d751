transaction_test_sources = files(
  'c_api_test.cpp',
  'conflict_test.cpp',
  'limits_test.cpp',
  'property_test.cpp',
  'view_test.cpp',
)
if can_fork
  transaction_test_sources += files('anomaly_test.cpp', 'process_test.cpp')
endif

test('transactions',
  executable('transaction_tests', transaction_test_sources,
    dependencies: [support_dependency, small_index_dependency],
    override_options: suite_options,
  ),
  env: is_slowed ? ['SHMTREE_KILLS=40', 'SHMTREE_ROUNDS=100', 'SHMTREE_TRANSACTION_KEYS=100000'] : [],
  suite: 'transactions',
  timeout: 600,
)
