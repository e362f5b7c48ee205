// The bare susceptibility of the square lattice, with the k-points split over MPI ranks. Each rank
// builds its own mesh. The grids agree on any processor, so only values are exchanged.
#include <mpi.h>

#include <cstdio>

#include "square_lattice.hpp"

int main(int argc, char** argv) {
  irbasis::set_warning_handler(print_warning);
  MPI_Init(&argc, &argv);
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  std::fprintf(stderr, "rank %d: %s\n", rank, irbasis::simd().c_str());

  const irbasis::mesh mesh(10, 10, 1e-15);
  irbasis::array<double> g_r = local_green(mesh, rank, size);
  MPI_Allreduce(MPI_IN_PLACE, g_r.data(), int(g_r.size()), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  if (rank == 0) report_susceptibility(mesh, g_r);
  MPI_Finalize();
}
