// Every bad argument, at every entry point, gets an error that names it.
#include <functional>
#include <limits>

#include "support.hpp"

namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr double infinite = std::numeric_limits<double>::infinity();

template <class T>
void expect_refused(const std::string& name, const std::vector<T>& values,
                    const std::vector<std::function<void(const T&)>>& calls) {
  for (std::size_t i = 0; i < calls.size(); ++i) {
    for (const T& value : values) {
      try {
        calls[i](value);
        ADD_FAILURE() << name << " = " << testing::PrintToString(value) << " passed call " << i;
      } catch (const irbasis::error& error) {
        EXPECT_NE(std::string(error.what()).find(name), std::string::npos) << error.what();
      }
    }
  }
}

struct BadInput : testing::Test {
  irbasis::basis b = irbasis::load("F", 10);
  irbasis::finite_temp_basis basis = irbasis::finite_temp_basis::from_basis(b, 2);
  irbasis::tau_sampling times{basis};
  irbasis::matsubara_sampling frequencies{basis};
  irbasis::mesh mesh = irbasis::mesh::from_basis(basis);
  irbasis::dlr dlr{basis};
  std::vector<double> gl = std::vector<double>(basis.size(), 1.0);
  std::vector<double> buffer = gl;

  irbasis::fit_result fit_at(const std::vector<double>& tau,
                             const std::vector<double>& values) const {
    irbasis::fit_options options;
    options.tau = tau;
    return irbasis::fit(basis, values, options);
  }
};

template <class Call>
constexpr bool takes_integers_alone(Call /*call*/) {
  return std::is_invocable_v<Call, int> && !std::is_invocable_v<Call, double>;
}

TEST_F(BadInput, ARealIndexDoesNotCompile) {
  complex* out = nullptr;
  EXPECT_TRUE(takes_integers_alone([&](auto l) -> decltype(b.ulx(l, 0.5)) { return {}; }));
  EXPECT_TRUE(takes_integers_alone([&](auto l) -> decltype(b.sl(l)) { return {}; }));
  EXPECT_TRUE(takes_integers_alone([&](auto m) -> decltype(b.d_ulx(0, 0.5, m)) { return {}; }));
  EXPECT_TRUE(takes_integers_alone([&](auto n) -> decltype(b.compute_unl_all_l(n, out)) {}));
  EXPECT_TRUE(takes_integers_alone([&](auto n) -> decltype(basis.Uhat(n, out)) {}));
}

TEST_F(BadInput, Points) {
  const std::vector<double> bad{not_a_number, infinite, -infinite, 50, -50};
  expect_refused<double>(
      "x = ", bad,
      {[&](double v) { b.ulx(0, v); }, [&](double v) { b.d_ulx({0, 1}, v, 1); },
       [&](double v) { b.ulx_all_l(v, buffer); }, [&](double v) { b.ulx_all_l(v); },
       [&](double v) { b.d_ulx_all(0, v, buffer); }});
  expect_refused<double>("y = ", bad,
                         {[&](double v) { b.vly(0, v); }, [&](double v) { b.d_vly(0, v, 1); },
                          [&](double v) { b.vly_all_l(v); }});
  expect_refused<double>(
      "tau = ", bad,
      {[&](double v) { basis.U(v); }, [&](double v) { basis.U(v, buffer.data()); },
       [&](double v) { basis.at_tau(gl, v); }, [&](double v) { dlr.at_tau(gl, v); },
       [&](double v) { mesh.at_tau(gl, v, "F"); },
       [&](double v) { irbasis::accumulator(basis).add(v); },
       [&](double v) { irbasis::tau_sampling(basis, {v}); },
       [&](double v) { fit_at({0, v}, {1, 1}); }});
  expect_refused<double>("omega = ", bad, {[&](double v) { basis.V(v); }});
  expect_refused<double>("positions = ", bad, {[&](double v) { basis.from_poles({v}, {1.0}); }});
  expect_refused<double>("poles = ", bad, {[&](double v) { irbasis::dlr(basis, {v}); }});
}

TEST_F(BadInput, Indices) {
  using index = std::int64_t;
  expect_refused<index>(
      "l = ", {19, -20, index(1) << 32},
      {[&](index v) { b.sl(v); }, [&](index v) { b.ulx(v, 0); },
       [&](index v) { b.vly({0, v}, 0.5); }, [&](index v) { b.compute_unl(0, v); },
       [&](index v) { b.sampling_points_x(v); }, [&](index v) { b.sampling_points_y(v); },
       [&](index v) { b.sampling_points_matsubara(v); }});
  expect_refused<index>("order = -1", {-1},
                        {[&](index v) { b.d_ulx(0, 0, v); }, [&](index v) { b.d_vly(0, 0, v); },
                         [&](index v) { b.get_ref_ulx(v); }});
  expect_refused<std::uint64_t>(
      "64-bit", {std::uint64_t(1) << 63},
      {[&](std::uint64_t v) { b.compute_unl(v); }, [&](std::uint64_t v) { basis.Uhat(v); }});
  static_assert(!std::is_convertible_v<double, irbasis::integers>,
                "a fractional n does not compile");
  static_assert(!std::is_convertible_v<complex, irbasis::reals>, "nor does a complex tau");
}

TEST_F(BadInput, Parameters) {
  using irbasis::finite_temp_basis;
  expect_refused<double>(
      "Lambda", {not_a_number, infinite, 0, -1, 9e-9, 1.1e10},
      {[](double v) { irbasis::load("F", v); }, [](double v) { irbasis::generate("B", v); },
       [](double v) { irbasis::load("F", v, irbasis::database_path()); }});
  const std::vector<double> bad{not_a_number, infinite, 0, -1};
  expect_refused<double>(
      "beta = ", bad,
      {[](double v) { finite_temp_basis("F", v, 1); }, [](double v) { irbasis::mesh(v, 1); },
       [&](double v) { finite_temp_basis::from_basis(b, v); }, [&](double v) { basis.rescaled(v); },
       [&](double v) { mesh.rescaled(v); }});
  expect_refused<double>(
      "wmax = ", bad,
      {[](double v) { finite_temp_basis("F", 1, v); }, [](double v) { irbasis::mesh(1, v); }});
  expect_refused<double>(
      "eps = ", {not_a_number, 0, -1, 1, 1e-17},
      {[](double v) { irbasis::generate("F", 1, v); },
       [](double v) { finite_temp_basis("F", 1, 1, v); }, [](double v) { irbasis::mesh(1, 1, v); },
       [&](double v) { basis.truncated(v); }});
  using text = std::string;
  expect_refused<text>(
      "statistics = ", {"X", "fermions!"},
      {[](const text& v) { irbasis::load(v, 1); },
       [](const text& v) { finite_temp_basis(v, 1, 1); }, [&](const text& v) { mesh.n(v); },
       [&](const text& v) { mesh.to_matsubara(gl, v); }});
  expect_refused<int>("empty", {0},
                      {[](int) { irbasis::basis().dim(); }, [](int) { finite_temp_basis().U(0); },
                       [](int) { irbasis::accumulator().add(0); }});
}

TEST_F(BadInput, Data) {
  using data = std::vector<double>;
  const std::vector<std::function<void(const data&)>> calls{
      [&](const data& v) { times.evaluate(v); },
      [&](const data& v) { times.fit(v); },
      [&](const data& v) { frequencies.evaluate(v); },
      [&](const data& v) { dlr.from_ir(v); },
      [&](const data& v) { dlr.to_ir(v); },
      [&](const data& v) { mesh.to_matsubara(v, "B"); },
      [&](const data& v) { mesh.reflect(v); },
      [&](const data& v) { mesh.convolve(gl, v, "F"); },
      [&](const data& v) { basis.at_matsubara(v, 0); },
      [&](const data& v) { basis.check_cutoff(v); },
      [&](const data& v) { fit_at(times.points(), v); }};
  buffer[3] = not_a_number;
  expect_refused<data>("nan at index (3,)", {buffer}, calls);
  expect_refused<data>("length 5 on axis 0, but there are 19", {data(5)}, calls);
  expect_refused<int>("axis = ", {1, -2},
                      {[&](int v) { times.fit(gl, v); }, [&](int v) { basis.at_tau(gl, 0, v); }});
  data short_out(3);
  expect_refused<int>("out ", {0},
                      {[&](int) { times.fit(gl, short_out); },
                       [&](int) { times.fit(std::vector<complex>(gl.size()), gl); }});
}

}  // namespace
