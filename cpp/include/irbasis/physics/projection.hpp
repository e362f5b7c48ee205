#include "../thermal/projection.hpp"
