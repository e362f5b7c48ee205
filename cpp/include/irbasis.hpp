// irbasis_ext: the intermediate representation of imaginary-time Green's functions, for any cutoff.
// Header-only C++17 for g++ and clang; build with -pthread. Only files need a library, HDF5.
// SPDX-License-Identifier: MIT
#pragma once

#define IRBASIS_VERSION "1.0.0"

#include "irbasis/basis/basis.hpp"
#include "irbasis/basis/verify.hpp"
#include "irbasis/fitting/fit.hpp"
#include "irbasis/fitting/fit_file.hpp"
#include "irbasis/io/files.hpp"
#include "irbasis/physics/accumulator.hpp"
#include "irbasis/physics/dlr.hpp"
#include "irbasis/physics/finite_temp_basis.hpp"
#include "irbasis/physics/mesh.hpp"
#include "irbasis/physics/sampling.hpp"
#include "irbasis/physics/stored.hpp"
