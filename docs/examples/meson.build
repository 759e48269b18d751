# Each example checks its own result, so running it is its test.
examples = ['secondary_index.cpp']
if can_fork
  examples += ['job_queue.cpp', 'prefork_counters.c']
endif

foreach source : examples
  test(source,
    executable(source.split('.')[0], source,
      dependencies: shmtree_dependency,
      override_options: test_options,
    ),
    suite: 'examples',
    timeout: 120,
  )
endforeach

if can_run_python
  test('worker_pool.py', module_python,
    args: files('worker_pool.py'),
    depends: module_library,
    env: module_environment,
    suite: 'examples',
    timeout: 120,
  )
endif
