project('shmtree', 'cpp', 'c',
  version: '1.0.0',
  meson_version: '>= 1.0.0',
  default_options: ['cpp_std=c++20', 'c_std=c11', 'buildtype=release', 'warning_level=3'],
)

cpp = meson.get_compiler('cpp')
root_include = include_directories('.')
boost_headers = dependency('boost', version: '>= 1.74', include_type: 'system')
threads = dependency('threads')

subdir('libshm')
subdir('engine')

build_tools = get_option('tools').disable_auto_if(meson.is_subproject()).allowed()
if build_tools
  subdir('tools')
endif

if get_option('tests').disable_auto_if(meson.is_subproject()).allowed()
  subdir('tests')
  subdir('docs/examples')
endif

subdir('tools/bench')
