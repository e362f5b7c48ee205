#include "../sampling/sampling.hpp"
