#include "../thermal/dlr.hpp"
