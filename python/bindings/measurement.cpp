// Monte Carlo measurement in bins.
#include "fit_options.hpp"
#include "results.hpp"

namespace bindings {
namespace {

// NOLINTNEXTLINE(*-value-param): a snapshot, since another thread may go on measuring
ir::fit_result fit_of(ir::measurement run, py::handle moments, py::handle hermitian,
                      py::handle matrix) {
  ir::fit_options given;
  given.moments = moments_of(moments);
  given.hermitian = flag("hermitian", hermitian);
  given.matrix = optional_flag("matrix", matrix);
  const ir::fit_options options = ir::detail::in_one_spelling(given);
  ir::detail::fit_state state =
      ir::detail::state_of(unlocked([&] { return run.fit(options.moments, options.hermitian); }));
  if (!options.matrix.value_or(true)) state.matrix_side = 0;
  return ir::fit_result(std::move(state));
}

// NOLINTNEXTLINE(*-value-param): a snapshot too
ir::self_energy measured_self_energy(ir::measurement run, py::handle g0, py::handle delta,
                                     py::handle level) {
  const ir::bare_propagator bare = bare_propagator_of(g0, delta, level);
  return unlocked([&] { return run.self_energy(bare); });
}

/// `Data.tails`: the two terms, then a matrix, and then the bins.
py::dict tails_of(const ir::detail::jackknife_bins& bins, std::size_t side) {
  if (bins.tail.empty()) return {};
  const py::object terms = py::module_::import("numpy").attr("stack")(
      py::make_tuple(to_numpy(bins.tail[0]), to_numpy(bins.tail[1])));
  return py::dict("Sigma_tail"_a =
                      terms.attr("reshape")(2, -1, side, side).attr("transpose")(0, 2, 3, 1));
}

/// The sampling points hold all that the coefficients do, with nearly independent noise.
py::object measured_data(const ir::measurement& run, py::handle matrix) {
  const bool is_matrix = flag("matrix", matrix);
  const ir::shape_type& shape = run.shape();
  if (is_matrix && (shape.size() < 2 || shape.back() != shape.end()[-2]))
    ir::detail::fail("matrix needs components that end in a square matrix, but they have shape ",
                     shape);
  const ir::detail::jackknife_bins bins = jackknife_of(run);
  const ir::tau_sampling times(bins.basis);
  ir::array<complex> values;  // as [bin][component][time]
  times.evaluate(bins.values, values, -1);
  const bool is_complex =
      std::any_of(values.begin(), values.end(), [](complex z) { return z.imag() != 0; });
  const py::object points_first = to_numpy(values).attr("swapaxes")(0, -1);
  std::vector<ir::doubt> doubts;
  for (const ir::warning& one : bins.warnings) doubts.push_back(ir::detail::doubt_of(one));
  ir::detail::issue_severe(doubts);
  return data_of(
      run.basis(), is_matrix ? shape.back() : 0, doubts,
      py::dict("values"_a = is_complex ? points_first : py::object(points_first.attr("real")),
               "tau"_a = to_numpy(times.points()), "bin_axis"_a = -1,
               "tails"_a = tails_of(bins, shape.empty() ? 1 : shape[0])));
}

}  // namespace

/// It holds the GIL while it changes, so Python threads may share one.
void register_measurement(py::module_& module) {
  using ir::measurement;
  const auto whole_numbers = [](const char* name, py::handle given) {
    const held_points<std::int64_t> values = integers(name, given);
    if (values.shape().size() > 1)
      ir::detail::fail<type_error>(name, " = ", brief(given),
                                   " must be an integer or a tuple of them");
    return std::vector<std::int64_t>(values.begin(), values.end());
  };
  stored_class<measurement>(module, "Measurement")
      .def(py::init([=](py::handle basis, py::handle shape) {
             ir::shape_type extents;
             for (const std::int64_t extent : whole_numbers("shape", shape))
               extents.push_back(ir::detail::checked_count("shape", extent));
             return measurement(object_of<ir::finite_temp_basis>("basis", basis), extents);
           }),
           "basis"_a, "shape"_a = py::tuple())
      .def_property_readonly("basis", [](const measurement& m) { return m.basis(); })
      .def_property_readonly("shape",
                             [](const measurement& m) { return py::tuple(py::cast(m.shape())); })
      .def_property_readonly("count", &measurement::count)
      .def_property_readonly("bins", &measurement::bins)
      .def(
          "add",
          [=](measurement& m, py::handle tau, py::handle weight, py::handle index) {
            std::array<std::int64_t, ir::detail::component_index::most_axes> indices{};
            const bool is_tuple = PyTuple_Check(index.ptr());
            const auto rank = is_tuple ? std::size_t(PyTuple_GET_SIZE(index.ptr())) : 1;
            for (std::size_t axis = 0; axis < std::min(rank, indices.size()); ++axis)
              indices[axis] =
                  integer("index", is_tuple ? PyTuple_GET_ITEM(index.ptr(), axis) : index.ptr());
            const ir::detail::component_index where(indices.data(), rank);
            if (PyFloat_Check(tau.ptr()) && PyFloat_Check(weight.ptr()))
              return m.add(PyFloat_AS_DOUBLE(tau.ptr()), PyFloat_AS_DOUBLE(weight.ptr()), where);
            m.add(bounded_reals("tau", tau, m.basis().beta()), data("weight", weight), where);
          },
          "tau"_a, "weight"_a, "index"_a = py::tuple())
      .def(
          "close_bin",
          [](measurement& m, py::handle normalisation, py::handle tail) {
            m.close_bin(real("normalisation", normalisation), tail_of(tail));
          },
          "normalisation"_a, "tail"_a = py::none())
      .def(
          "merge",
          [](measurement& m, py::handle other) { m.merge(object_of<measurement>("other", other)); },
          "other"_a)
      .def("fit", fit_of, "moments"_a = py::none(), "hermitian"_a = false, py::kw_only(),
           "matrix"_a = py::none())
      .def("self_energy", measured_self_energy, "g0"_a = py::none(), py::kw_only(),
           "delta"_a = py::none(), "level"_a = py::none())
      .def("data", measured_data, "matrix"_a = false)
      .def("__repr__", [](const measurement& m) {
        return ir::detail::join("Measurement(shape=", m.shape(), ", ", m.bins(), " bins; ",
                                ir::detail::describe(m.basis()), ")");
      });
}

}  // namespace bindings
