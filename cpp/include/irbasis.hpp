// irbasis_ext: the intermediate representation of imaginary-time Green's functions, for any cutoff.
// Header-only C++17 for g++ and clang; build with -pthread. Only files need a library, HDF5.
// SPDX-License-Identifier: MIT
#pragma once

#define IRBASIS_VERSION "1.2.0"

// Programs written for irbasis rely on its header for these.
#include <algorithm>
#include <cassert>
#include <cmath>
#include <complex>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <memory>
#include <numeric>
#include <set>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "irbasis/basis/basis.hpp"
#include "irbasis/basis/verify.hpp"
#include "irbasis/diagrams/loops.hpp"
#include "irbasis/diagrams/screened_interaction.hpp"
#include "irbasis/fitting/fit.hpp"
#include "irbasis/impurity/causal_self_energy.hpp"
#include "irbasis/impurity/equivalent.hpp"
#include "irbasis/io/files.hpp"
#include "irbasis/io/fit_file.hpp"
#include "irbasis/io/measurement_format.hpp"
#include "irbasis/io/mixer_format.hpp"
#include "irbasis/io/self_energy_format.hpp"
#include "irbasis/io/stored.hpp"
#include "irbasis/manybody/convolution_matrix.hpp"
#include "irbasis/manybody/lattice.hpp"
#include "irbasis/manybody/mesh.hpp"
#include "irbasis/manybody/screening.hpp"
#include "irbasis/manybody/sums.hpp"
#include "irbasis/sampling/sampling.hpp"
#include "irbasis/spectra/bath.hpp"
#include "irbasis/spectra/maxent.hpp"
#include "irbasis/spectra/transfer.hpp"
#include "irbasis/thermal/accumulator.hpp"
#include "irbasis/thermal/dlr.hpp"
#include "irbasis/thermal/finite_temp_basis.hpp"
