#include "../thermal/finite_temp_basis.hpp"
