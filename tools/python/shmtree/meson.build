python_package = [python.extension_module('_core', extension_sources,
  dependencies: [python.dependency(include_type: 'system'), shmtree_static_dependency],
  include_directories: root_include,
  # The engine stays private, so that it and a libshmtree.so in the process keep to themselves.
  link_args: cpp.get_supported_link_arguments('-Wl,--exclude-libs,ALL') + libshm_link_arguments,
  override_options: ['unity=on', 'unity_size=16'],
  install: true,
  install_dir: package_folder,
  install_tag: 'python-runtime',
)]

foreach name : [
  '__init__.py',
  '_arguments.py',
  '_awaiting.py',
  '_codecs.py',
  '_conditions.py',
  '_core.pyi',
  '_entries.py',
  '_errors.py',
  '_fingerprints.py',
  '_greenlets.py',
  '_index.py',
  '_keys.py',
  '_lines.py',
  '_memoize.py',
  '_names.py',
  '_overriding.py',
  '_structs.py',
  '_transactions.py',
  '_waiting.py',
  'py.typed',
]
  python_package += fs.copyfile(name)
  install_data(name, install_dir: package_folder, install_tag: 'python-runtime')
endforeach
alias_target('python-package', python_package)
