#include "../io/stored.hpp"
