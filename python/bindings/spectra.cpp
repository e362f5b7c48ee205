// The private functions on which irbasis_ext.continuation builds.
#include "fit_options.hpp"
#include "irbasis/spectra/cauchy.hpp"
#include "registration.hpp"

namespace bindings {
namespace {

using ir::detail::component_spectrum;
using ir::detail::real_grid;

py::array_t<double> to_array(const ir::detail::matrix& a) {
  return py::array_t<double>({a.rows(), a.columns()}, {a.stride() * sizeof(double), sizeof(double)},
                             a.row(0));
}

/// With the keywords of `Element`.
py::dict to_keywords(const component_spectrum& one) {
  py::list warnings;
  for (const ir::warning& warning : one.reduced.source.warnings)
    warnings.append(py::make_tuple(warning.code, decoded(warning.message)));
  std::vector<double> offsets;
  for (std::size_t part = 0; part < one.constant.rows(); ++part)
    offsets.push_back(one.offset(part));
  return py::dict(
      "kernel"_a = to_array(one.equations.kernel), "data"_a = to_numpy(one.equations.data),
      "visible"_a = one.equations.visible(), "sign"_a = one.equations.sign,
      "rough_mass"_a = one.equations.mass, "masses"_a = to_numpy(one.masses), "alpha"_a = one.alpha,
      "liquid_share"_a = one.liquid_share, "offsets"_a = to_numpy(offsets),
      "constant_rows"_a = to_array(one.constant), "rest"_a = one.reduced.chi2,
      "noise_factor"_a = one.noise_factor, "count"_a = one.reduced.count, "warnings"_a = warnings);
}

py::tuple continue_components(py::handle statistics, py::handle beta, py::handle wmax,
                              const ir::input& values, const ir::fit_options& options) {
  const std::string kind = text("statistics", statistics);
  const double inverse_temperature = real("beta", beta);
  const double window = real("wmax", wmax);
  const ir::detail::physical_functions functions =
      unlocked([&] { return ir::detail::reducing_functions(kind, inverse_temperature, window); });
  const real_grid grid(inverse_temperature, window);
  std::vector<std::optional<component_spectrum>> found;
  unlocked([&] {
    ir::detail::continue_components(
        functions, grid, values, options, [&](std::size_t count) { found.resize(count); },
        [&](std::size_t c, component_spectrum one) { found[c] = std::move(one); });
  });
  py::list elements;
  for (const auto& one : found) elements.append(one ? py::object(to_keywords(*one)) : py::none());
  return py::make_tuple(to_numpy(grid.omega), elements);
}

/// Forwards to a `MatrixDual` of irbasis_ext.continuation. The GIL stays held.
class python_dual final : public ir::detail::dual_problem {
 public:
  explicit python_dual(py::object dual)
      : dual_(std::move(dual)), data_(numbers(dual_.attr("data"))) {}

  const std::vector<double>& data() const override { return data_; }
  double model_mass() const override { return dual_.attr("model_mass")().cast<double>(); }
  double model_curvature() const override { return dual_.attr("model_curvature")().cast<double>(); }
  void restart() override { dual_.attr("restart")(); }
  void aim(const std::vector<double>& direction) override {
    dual_.attr("aim")(to_numpy(direction));
  }
  double try_step(double length) override { return dual_.attr("try_step")(length).cast<double>(); }
  const double* accept_step(double alpha) override {
    fitted_ = numbers(dual_.attr("accept_step")(alpha));
    return fitted_.data();
  }
  double solve(std::vector<double>& b) override {
    const std::vector<double> given = std::exchange(b, numbers(dual_.attr("solve")(to_numpy(b))));
    return ir::detail::dot(given.data(), b.data(), b.size());
  }
  void describe(ir::detail::entropy_solution& solution) override {
    const py::tuple found = dual_.attr("describe")(solution.alpha);
    solution.masses = numbers(found[0]);
    solution.least_exponent = found[1].cast<double>();
    solution.log_determinant = found[2].cast<double>();
  }

 private:
  static std::vector<double> numbers(const py::object& array) {
    const contiguous<double> values(array);
    return {values.data(), values.data() + values.size()};
  }

  py::object dual_;
  std::vector<double> data_;
  std::vector<double> fitted_;
};

/// `dual_for(shapes, default_model)` gives a `MatrixDual`; `shapes` is None for no blur.
ir::detail::dual_factory python_duals(const py::function& dual_for) {
  return [dual_for](const ir::detail::blur_kernel& blur) {
    const py::object shapes = blur.is_sharp() ? py::object(py::none()) : to_array(blur.shapes);
    return std::make_unique<python_dual>(dual_for(shapes, to_numpy(blur.default_model)));
  };
}

py::tuple flat_solution(double beta, double wmax, const py::function& dual_for, double mass) {
  const auto found = ir::detail::flat_solution(real_grid(beta, wmax), python_duals(dual_for), mass);
  return py::make_tuple(to_numpy(found.masses), found.chi2);
}

py::tuple to_tuple(const ir::detail::averaged_spectrum& found) {
  return py::make_tuple(to_numpy(found.masses), found.log_weight, found.liquid_share);
}

py::tuple ensemble_average(double beta, double wmax, const py::function& dual_for,
                           const std::vector<double>& guess, bool may_be_liquid) {
  if (guess.size() != real_grid::size) ir::detail::fail("guess has the wrong size");
  const real_grid grid(beta, wmax);
  return to_tuple(ir::detail::ensemble_average(grid, python_duals(dual_for), guess, may_be_liquid));
}

/// The dual problems of data = kernel p + unit noise.
ir::detail::dual_factory duals_of(const contiguous<double>& kernel,
                                  const std::vector<double>& data) {
  if (kernel.ndim() != 2 || kernel.size() == 0 || std::size_t(kernel.shape(0)) != data.size())
    ir::detail::fail("kernel and data do not fit each other");
  const auto columns = std::size_t(kernel.shape(1));
  return ir::detail::scalar_duals({kernel.data(), data.size(), columns, columns, 1}, data);
}

py::tuple average_over_blurs(double beta, double wmax, const contiguous<double>& kernel,
                             const std::vector<double>& data, double mass, bool may_be_liquid) {
  const ir::detail::dual_factory duals = duals_of(kernel, data);
  if (std::size_t(kernel.shape(1)) != real_grid::size)
    ir::detail::fail("kernel has the wrong size");
  const real_grid grid(beta, wmax);
  return to_tuple(unlocked([&] {
    const auto guess = ir::detail::flat_solution(grid, duals, mass);
    return ir::detail::ensemble_average(grid, duals, guess.masses, may_be_liquid);
  }));
}

py::tuple average_over_alpha(const contiguous<double>& kernel, const std::vector<double>& data,
                             const std::vector<double>& model, double log_weight_to_beat) {
  const ir::detail::dual_factory duals = duals_of(kernel, data);
  if (std::size_t(kernel.shape(1)) != model.size()) ir::detail::fail("model has the wrong size");
  ir::detail::entropy_solution start;
  return to_tuple(ir::detail::average_over_alpha({{}, model}, duals, start, log_weight_to_beat));
}

/// The masses and chi2 for one default model and one alpha.
py::tuple solution_at(const py::function& dual_for, const std::vector<double>& model,
                      double alpha) {
  const ir::detail::blur_kernel sharp{{}, model};
  const std::unique_ptr<ir::detail::dual_problem> problem = python_duals(dual_for)(sharp);
  ir::detail::entropy_solution found;
  found.alpha = alpha;
  found.lambda.resize(problem->data().size());
  constexpr double strictness =
      0.99;  // any value below 1 holds to the limits far from the data too
  ir::detail::minimise_dual(*problem, found, strictness);
  return py::make_tuple(to_numpy(ir::detail::masses_on_grid(sharp, found.masses)), found.chi2);
}

/// The numbers of the method for scalars that matrices and expected forms share.
py::dict maxent_tuning() {
  using namespace ir::detail;
  return py::dict(
      "occam_factor"_a = entropy_tuning::occam_factor, "tempering"_a = entropy_tuning::tempering,
      "model_spread"_a = blur_tuning::model_spread, "model_floor"_a = blur_tuning::model_floor,
      "signal_deviations"_a = misfit_tuning::signal_deviations,
      "noise_step"_a = misfit_tuning::noise_step,
      "most_noise_step"_a = misfit_tuning::most_noise_step,
      "most_raises"_a = misfit_tuning::most_raises,
      "harmless_misfit"_a = misfit_tuning::harmless_misfit,
      "frequencies"_a = ir::detail::real_grid::size);
}

py::array_t<double> cauchy_factors(const std::vector<double>& omega, const contiguous<complex>& z) {
  if (omega.size() < 2) ir::detail::fail("omega has the wrong size");
  py::array_t<double> factors({std::size_t(2), std::size_t(z.size()), omega.size()});
  double* const real_parts = factors.mutable_data();
  double* const imaginary_parts = real_parts + factors.size() / 2;
  unlocked([&] {
    ir::detail::cauchy_integral integral(omega);
    for (std::size_t i = 0; i < std::size_t(z.size()); ++i)
      integral.factors(z.data()[i], real_parts + i * omega.size(),
                       imaginary_parts + i * omega.size());
  });
  return factors;
}

py::tuple nonnegative_least_squares(const contiguous<double>& a, const contiguous<double>& b,
                                    std::size_t free) {
  if (a.ndim() != 2 || b.ndim() != 1 || a.shape(0) != b.shape(0) || a.size() == 0 ||
      free > std::size_t(a.shape(1)))
    ir::detail::fail("a, b and free do not fit each other");
  const auto rows = std::size_t(a.shape(0));
  const auto columns = std::size_t(a.shape(1));
  ir::detail::matrix system(rows, columns + 1);
  system.paste({a.data(), rows, columns, columns, 1}, 0, 0);
  system.paste({b.data(), rows, 1, 1, 1}, 0, columns);
  const auto found =
      unlocked([&] { return ir::detail::nonnegative_least_squares(std::move(system), free); });
  return py::make_tuple(to_numpy(found.x), std::sqrt(found.residual));
}

}  // namespace

void register_spectra(py::module_& module) {
  bind_with_options<py::handle, py::handle, py::handle>(
      module, "continue_components", continue_components, "statistics"_a, "beta"_a, "wmax"_a);
  module.def("flat_solution", flat_solution);
  module.def("ensemble_average", ensemble_average);
  module.def("average_over_blurs", average_over_blurs);
  module.def("average_over_alpha", average_over_alpha);
  module.def("solution_at", solution_at);
  module.def("real_grid",
             [](double beta, double wmax) { return to_numpy(real_grid(beta, wmax).omega); });
  module.def("cauchy_factors", cauchy_factors);
  module.def("maxent_tuning", maxent_tuning);
  module.def("nonnegative_least_squares", nonnegative_least_squares, "a"_a, "b"_a, "free"_a = 0);
  module.def("tolerated_chi2", ir::detail::misfit_tuning::tolerated_chi2);
}

}  // namespace bindings
