// Prints s_0 of the fermionic basis at Lambda = 10.
#include <cstdio>

#include "irbasis.hpp"

int main() {
#ifdef WITH_FILES
  const irbasis::basis b = irbasis::load("F", 10.0, irbasis::database_path());
#else
  const irbasis::basis b = irbasis::load("F", 10.0);
#endif
  std::printf("%.12f\n", b.sl(0));
}
