// The chemical potential and the local Green's function of two orbitals on a chain, with the
// k-points split over MPI ranks.
#include <mpi.h>

#include <cmath>
#include <vector>

#include "irbasis.hpp"
#include "report.hpp"

int main(int argc, char** argv) {
  irbasis::set_warning_handler(print_warning);
  MPI_Init(&argc, &argv);
  int rank = 0;
  int size = 1;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);

  std::vector<irbasis::complex> h;  // the k-points of this rank
  for (int k = rank; k < 200; k += size) {
    const irbasis::complex hopping = 1.0 + std::polar(0.5, 2 * M_PI * k / 200);
    h.insert(h.end(), {0.2, hopping, std::conj(hopping), -0.2});
  }
  irbasis::lattice_options options;
  options.degeneracy = 2;
  options.reduce = [](std::vector<double>& values) {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), int(values.size()), MPI_DOUBLE, MPI_SUM,
                  MPI_COMM_WORLD);
  };
  const irbasis::mesh mesh(20, 10);
  const irbasis::lattice lattice(mesh, irbasis::view(h.data(), {h.size() / 4, 2, 2}), options);

  std::vector<irbasis::complex> sigma;
  for (const irbasis::complex iw : mesh.iw(irbasis::fermion)) sigma.push_back(0.3 / (iw - 1.0));
  const double free_mu = lattice.chemical_potential(1.5);
  const double mu = lattice.chemical_potential(1.5, sigma, free_mu);
  const auto density = mesh.matsubara_sum(lattice.local_green(mu, sigma), irbasis::fermion);
  if (rank == 0) {
    report("mu, free", free_mu);
    report("mu", mu);
    report("bond order", density(0, 1).real());
    report("filling", 2 * (density(0, 0) + density(1, 1)).real());
  }
  MPI_Finalize();
}
