add_languages('cython', native: false)
py = import('python').find_installation(pure: false)
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)

py.extension_module(
  '_core',
  '_core.pyx',
  c_args: ['-I' + numpy_include.stdout().strip(), '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION'],
  override_options: ['c_std=gnu11', 'warning_level=1'],
  dependencies: hscm_dep,
  install: true,
  subdir: 'hscm',
)

package = py.get_install_dir() / 'hscm'
# `make` leaves a copy of the extension in this folder, which must not replace the one built here.
in_place = '_core' + py.get_variable('EXT_SUFFIX')
install_subdir(
  meson.current_source_dir(),
  install_dir: package,
  strip_directory: true,
  install_tag: 'python-runtime',
  exclude_files: ['meson.build', '_core.pyx', '_c.pxd', in_place],
  exclude_directories: ['__pycache__', 'cli/__pycache__', 'reference/__pycache__'],
)
install_subdir(meson.project_source_root() / 'csrc', install_dir: package, install_tag: 'python-runtime')
