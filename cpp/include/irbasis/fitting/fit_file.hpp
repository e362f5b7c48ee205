#include "../io/fit_file.hpp"
