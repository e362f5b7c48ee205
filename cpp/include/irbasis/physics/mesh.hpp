#include "../manybody/mesh.hpp"
