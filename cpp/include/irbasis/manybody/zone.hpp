// A lattice model on a mesh, whose k-points may be spread over processes: its Green's function, and
// sums over the whole zone.
#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "../sampling/grids.hpp"
#include "dyson.hpp"
#include "embedding.hpp"
#include "levels.hpp"
#include "window.hpp"

namespace irbasis {

/// The optional arguments of a `lattice`.
struct lattice_options {
  /// S(k), in the shape of h.
  optional_values overlap;
  /// In the shape of the k axes. They are normalised.
  optional_values weights;
  /// For each orbital 1, or -1 for a hole of a Nambu spinor.
  optional_values charge;
  /// Copies of each orbital that h leaves out: 2 for spin.
  double degeneracy = 1;
  /// Replaces the values by their sums over all processes, as `MPI_Allreduce` does in place.
  std::function<void(std::vector<double>&)> reduce;
  /// For a Sigma on m orbitals alone: P(k), of the shape (..., m, bands). It need not be
  /// orthonormal. With `from_bands`, an energy that is NaN or infinite marks a band that a k-point
  /// lacks.
  optional_values projectors = {};
  /// The same, where the orbitals are these rows of h.
  std::vector<std::int64_t> orbitals = {};
};

namespace detail {

class zone {
 public:
  /// `names` are what messages call the energies and the self-energy.
  zone(std::shared_ptr<const grids> mesh, std::array<const char*, 2> names, const input& h,
       inner_axes kind, const lattice_options& options)
      : mesh_(std::move(mesh)), sigma_name_(names[1]), reduce_(options.reduce) {
    for (const std::int64_t n : maps().frequencies.points())
      grid_.omega.push_back(matsubara_frequency(n, 1, basis().beta()));
    grid_.mirror = sampler_of(maps().frequencies)->mirror();
    // A number that each process must share is the same in all if its variance vanishes.
    const std::vector<double> sums = summed(7, [&](double* local) {
      degeneracy_ = checked_positive("degeneracy", options.degeneracy);
      model_.emplace(names[0], h, kind, options.projectors && kind == inner_axes::bands);
      if (options.charge) model_->set_charge(options.charge.get());
      if (options.overlap) model_->set_overlap(options.overlap.get());
      if (options.weights) model_->set_weights(options.weights.get());
      if (!options.orbitals.empty() && (options.projectors || kind != inner_axes::matrix))
        fail(
            "orbitals are rows of a matrix h, and stand in the place of projectors; give one of "
            "them");
      if (options.projectors) model_->set_projectors(options.projectors.get());
      if (!options.orbitals.empty()) model_->set_orbitals(options.orbitals);
      if (model_->projected) local[6] = free_levels().moments()[0];
      local[0] = options.weights ? accurate_sum(model_->weights) : double(model_->count);
      local[1] = 1;
      for (std::size_t i = 0; i < 2; ++i) {
        local[2 + 2 * i] = double(i == 0 ? model_->side() * model_->blocks() : grid_.omega.size());
        local[3 + 2 * i] = local[2 + 2 * i] * local[2 + 2 * i];
      }
    });
    total_weight_ = sums[0];
    states_ =
        model_->projected && sums[0] > 0 ? sums[6] / sums[0] : double(model_->n * model_->bands);
    if (options.weights && (total_weight_ < 1e-150 || total_weight_ > 1e150))
      fail("weights sum to ", total_weight_, "; that must be positive, within [1e-150, 1e150]");
    if (sums[1] * sums[3] != sums[2] * sums[2] || sums[1] * sums[5] != sums[4] * sums[4])
      fail("the processes that reduce joins differ in the orbitals of ", names[0],
           " or in the mesh; only their k-points may differ");
  }
  zone(const zone&) = delete;
  zone& operator=(const zone&) = delete;

  const hamiltonian& model() const { return *model_; }
  const grid_maps& maps() const { return mesh_->of(fermion); }
  const finite_temp_basis& basis() const { return maps().frequencies.basis(); }
  const frequency_grid& grid() const noexcept { return grid_; }
  double degeneracy() const noexcept { return degeneracy_; }
  /// In the mean over the k-points, without the degeneracy.
  double states() const noexcept { return states_; }
  const levels& free_levels() const {
    return levels_.get([this] { return levels(*model_); });
  }

  lattice_self_energy lay_out(const strided<const double>& sigma) const {
    return {sigma_name_, sigma, *model_, grid_.omega.size()};
  }
  void require_window(const lattice_self_energy& sigma, double mu) const {
    require_within(*model_, sigma, grid_.omega.size() - 1, checked_finite("mu", mu),
                   basis().wmax());
  }

  std::unique_ptr<const sweep> sweep_for(const lattice_self_energy& sigma, double mu) const {
    return sweep_for(sigma, mu, grid_);
  }
  std::unique_ptr<const sweep> sweep_for(const lattice_self_energy& sigma, double mu,
                                         const frequency_grid& grid) const {
    if (model_->projected) return std::make_unique<const embedded_sweep>(*model_, sigma, grid, mu);
    return std::make_unique<const dyson_sweep>(*model_, sigma, grid, mu);
  }
  void check_sign(const lattice_self_energy& sigma) const {
    warn_of_sign(sigma, acausal_orbital(*model_, sigma, grid_.omega));
  }

  /// The `size` values that `work(pointer)` gives, as their mean over the zone. An error in one
  /// process becomes one in all, which would else wait for it.
  std::vector<double> averaged(std::size_t size, const std::function<void(double*)>& work) const {
    if (total_weight_ == 0) fail(model_->name, " is empty");
    std::vector<double> values = summed(size, work);
    for (double& value : values) value /= total_weight_;
    return values;
  }

  void green(double mu, const input& sigma, const output& out) const {
    require_window(lay_out(*sigma), mu);
    const strided<double> target =
        out.open(concatenate({grid_.omega.size()}, model_->shape_of_green()), true);
    std::vector<double> storage;
    const bool is_alike = sigma->shape == target.shape && sigma->is_complex;
    const lattice_self_energy safe =
        lay_out(protect(sigma_name_, *sigma, target, storage, is_alike));
    const auto acausal = acausal_orbital(*model_, safe, grid_.omega);  // before it is overwritten
    sweep_for(safe, mu)->write(target);
    warn_of_sign(safe, acausal);
  }

  void local_green(double mu, const input& sigma, const output& out) const {
    array<complex> g(concatenate({grid_.omega.size()}, model_->inner));
    std::optional<lattice_self_energy> laid_out;
    const std::vector<double> mean = averaged(2 * g.size(), [&](double* sums) {
      require_window(laid_out.emplace(lay_out(*sigma)), mu);
      sweep_for(*laid_out, mu)->sum(reinterpret_cast<complex*>(sums));
    });
    std::copy(mean.begin(), mean.end(), reinterpret_cast<double*>(g.data()));
    if (laid_out) check_sign(*laid_out);
    deliver(g, true, out);
  }

 private:
  /// Kahan's sum. A gap is recognised by a count of states that is right to 1e-13.
  static double accurate_sum(const std::vector<double>& terms) {
    double sum = 0;
    double lost = 0;
    for (const double term : terms) {
      const double corrected = opaque(term - lost);
      const double next = opaque(sum + corrected);
      lost = opaque(opaque(next - sum) - corrected);
      sum = next;
    }
    return is_finite(sum) ? sum : 1e300;
  }

  std::vector<double> summed(std::size_t size, const std::function<void(double*)>& work) const {
    std::vector<double> values(size + 1);  // the last counts the processes that failed
    std::exception_ptr thrown;
    try {
      work(values.data());
    } catch (const error&) {
      thrown = std::current_exception();
      values.assign(size + 1, 1);
    }
    if (reduce_) reduce_(values);
    if (thrown) std::rethrow_exception(thrown);
    if (values.size() != size + 1)
      fail("reduce gave ", values.size(), " values for ", size + 1,
           "; it must sum each over the processes");
    if (values.back() != 0)
      fail("this call failed in another of the processes that reduce joins; see its error");
    require_finite(reduce_ ? "the result of reduce" : "the sum over k", *input(values));
    values.pop_back();
    return values;
  }

  std::shared_ptr<const grids> mesh_;
  const char* sigma_name_;
  std::function<void(std::vector<double>&)> reduce_;
  frequency_grid grid_;
  std::optional<hamiltonian> model_;
  double degeneracy_ = 1;
  double total_weight_ = 0;
  double states_ = 0;
  lazy<levels> levels_;
};

}  // namespace detail
}  // namespace irbasis
