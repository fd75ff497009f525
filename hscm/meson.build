add_languages('cython', native: false)
py = import('python').find_installation(pure: false)
numpy_include = run_command(py, '-c', 'import numpy; print(numpy.get_include())', check: true)

py.extension_module(
  '_core',
  '_core.pyx',
  c_args: ['-I' + numpy_include.stdout().strip(), '-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION'],
  override_options: [hscm_msvc ? 'c_std=c11' : 'c_std=gnu11', 'warning_level=1'],
  dependencies: hscm_dep,
  install: true,
  subdir: 'hscm',
)

package = py.get_install_dir() / 'hscm'
# By suffix, since a checkout also holds caches and the extension that `make` built in place.
modules = run_command(
  py,
  '-c',
  'import glob, sys; print(*glob.glob("**/*.py", root_dir=sys.argv[1], recursive=True))',
  meson.current_source_dir(),
  check: true,
)
py.install_sources(modules.stdout().replace('\\', '/').split(), '_core.pyi', 'py.typed', subdir: 'hscm', preserve_path: true)
py.install_sources('../hscm_pytest.py')
# With these the package's folder is a C project, which `hscm hil` builds and a user can link.
foreach folder : ['csrc', 'firmware']
  install_subdir(meson.project_source_root() / folder, install_dir: package, install_tag: 'python-runtime')
endforeach
install_data('../CMakeLists.txt', '../meson.build', '../meson.options', install_dir: package, install_tag: 'python-runtime')
