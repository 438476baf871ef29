project('hyperfe2', 'c', 'fortran', meson_version: '>=1.4', default_options: ['buildtype=release'])

python = import('python').find_installation(pure: false)
install_subdir(
  'python/hyperfe2',
  install_dir: python.get_install_dir(),
  exclude_directories: ['__pycache__'],
)
install_subdir('examples/beam', install_dir: python.get_install_dir() / 'hyperfe2' / 'examples')
subdir('fortran')
subdir('abaqus_umat')
