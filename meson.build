project('shmtree', 'cpp', 'c',
  version: '1.2.0',
  meson_version: '>= 1.0.0',
  default_options: ['cpp_std=c++20', 'c_std=c11', 'buildtype=release', 'warning_level=3'],
)

cpp = meson.get_compiler('cpp')
root_include = include_directories('.')
boost_headers = dependency('boost', version: '>= 1.74', include_type: 'system')
threads = dependency('threads')

subdir('libshm')
subdir('engine')

# Each part looks for what it needs. If something is missing, `enabled` is an error, and with `auto`
# the part turns its build_* variable off.
tools_option = get_option('tools').disable_auto_if(meson.is_subproject())
python_option = get_option('python').disable_auto_if(meson.is_subproject() or meson.is_cross_build())
tests_option = get_option('tests').disable_auto_if(meson.is_subproject())
benchmark_option = get_option('benchmark').disable_auto_if(meson.is_subproject())
lacks = 'it needs @0@. On Debian, `scripts/setup @1@` installs that'

if tools_option.allowed() or tests_option.allowed()
  subdir('tools/command/stress')
endif

build_tools = tools_option.allowed()
if build_tools
  subdir('tools')
endif

build_python = python_option.allowed()
if build_python
  subdir('tools/python')
endif

build_tests = tests_option.allowed()
if build_tests
  subdir('tests')
endif
if build_tests
  subdir('docs/examples')
endif

build_benchmark = benchmark_option.allowed()
if build_benchmark
  subdir('tools/bench')
endif

summary(
  {'tools': build_tools, 'python': build_python, 'tests': build_tests, 'benchmark': build_benchmark},
  bool_yn: true,
)
