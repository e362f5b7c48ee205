// The bare susceptibility of the square lattice, on one process.
#include "square_lattice.hpp"

int main() {
  irbasis::set_warning_handler(print_warning);
  const irbasis::mesh mesh(10, 10, 1e-15);
  report_susceptibility(mesh, local_green(mesh, 0, 1));
}
