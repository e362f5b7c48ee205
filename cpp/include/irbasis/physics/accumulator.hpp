#include "../thermal/accumulator.hpp"
