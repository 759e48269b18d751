# A user's project, which scripts/checks/packaging builds outside the checkout beside the examples.
# It is in C alone, so shmtree has to choose its own C++ standard.
project('counters', 'c')

executable('prefork_counters', 'prefork_counters.c', dependencies: dependency('shmtree'))
executable('prefork_counters_static', 'prefork_counters.c',
  dependencies: dependency('shmtree', static: true),
)
