"""Build with: python setup.py build_ext --inplace"""

import irbasis_ext
from Cython.Build import cythonize
from setuptools import Extension, setup

extension = Extension(
    "measurement",
    ["measurement.pyx"],
    include_dirs=[irbasis_ext.get_include()],
    extra_compile_args=["-std=c++17", "-O2", "-g0"],
)
setup(ext_modules=cythonize([extension], language_level=3))
