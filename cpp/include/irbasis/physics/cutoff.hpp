#include "../thermal/cutoff.hpp"
