// A self-energy in its spectral representation,
//
//     Sigma(z) = constant + sum_j P_j / (z - omega_j),   P_j >= 0 as matrices,
//
// so that -Im Sigma is positive semidefinite at every frequency. The folder impurity/ fits it to G.
//
// Each independent mode of its error is a function of the same form, but of either sign, and on the
// few poles of a discrete Lehmann representation. A mode moves all elements at once.
#pragma once

#include <utility>
#include <vector>

#include "../numeric/hermitian_units.hpp"
#include "uncertain_matrix.hpp"

namespace irbasis::detail {

/// 1, and 1 / (z - pole) for each pole: the terms of a function in this representation.
inline std::vector<complex> pole_terms(const std::vector<double>& poles, double omega) {
  std::vector<complex> terms{1};
  for (const double pole : poles)
    terms.push_back(complex(-pole, -omega) / (pole * pole + omega * omega));
  return terms;
}

inline complex sum_of_terms(const double* weights, const std::vector<complex>& terms) {
  complex sum;
  for (std::size_t l = 0; l < terms.size(); ++l) sum += weights[l] * terms[l];
  return sum;
}

class causal_sigma {
 public:
  /// `weights` is [unit][term], for the terms of `omega`. `modes` is [mode][unit][term], for those
  /// of `poles`.
  causal_sigma(hermitian_units units_, std::vector<double> omega_, matrix weights_,
               std::vector<double> poles_, matrix modes_, std::vector<warning> warnings_)
      : units(std::move(units_)),
        omega(std::move(omega_)),
        weights(std::move(weights_)),
        poles(std::move(poles_)),
        modes(std::move(modes_)),
        warnings(std::move(warnings_)) {
    const std::size_t terms = poles.size() + 1;
    for (std::size_t u = 0; u < units.size(); ++u) {
      const hermitian_units::unit e = units[u];
      if (units.at(e.row, e.column) != u) continue;
      const std::size_t imaginary = e.row == e.column ? units.size() : units.at(e.column, e.row);
      std::vector<std::size_t> own{u};
      if (imaginary < units.size()) own.push_back(imaginary);
      matrix columns(modes.rows(), own.size() * terms);
      for (std::size_t k = 0; k < own.size(); ++k)
        columns.paste(modes.view().block(0, own[k] * terms, modes.rows(), terms), 0, k * terms);
      elements_.push_back({std::move(own), triangular_factor(columns.view())});
    }
  }

  /// Sigma(i frequency).
  small_matrix value(double frequency) const {
    return combined(weights.row(0), weights.stride(), pole_terms(omega, frequency));
  }

  /// The same, with its changes.
  uncertain_matrix at(double frequency) const {
    return with_changes(value(frequency), pole_terms(poles, frequency));
  }

  /// The constant for k = 0, and for k = 1 the coefficient of 1 / z.
  uncertain_matrix tail(std::size_t k) const {
    const auto terms_of = [k](const std::vector<double>& places) {
      std::vector<complex> terms(places.size() + 1, double(k));
      terms[0] = double(1 - k);
      return terms;
    };
    return with_changes(combined(weights.row(0), weights.stride(), terms_of(omega)),
                        terms_of(poles));
  }

  /// The standard errors of `value`, at far less cost than its changes.
  small_matrix errors(double frequency) const {
    const std::vector<complex> terms = pole_terms(poles, frequency);
    small_matrix squares(units.side * units.side);
    small_matrix change(squares.size());
    for (const element& one : elements_) {
      const hermitian_units::unit e = units[one.units[0]];
      const std::size_t upper = e.row * units.side + e.column;
      const std::size_t lower = e.column * units.side + e.row;
      for (std::size_t mode = 0; mode < one.modes.rows(); ++mode) {
        change[upper] = change[lower] = 0;
        for (std::size_t k = 0; k < one.units.size(); ++k)
          units.add(one.units[k], sum_of_terms(one.modes.row(mode) + k * terms.size(), terms),
                    change.data());
        squares[upper] += squared_parts(change[upper]);
        if (lower != upper) squares[lower] += squared_parts(change[lower]);
      }
    }
    for (complex& entry : squares) entry = {std::sqrt(entry.real()), std::sqrt(entry.imag())};
    return squares;
  }

  const hermitian_units units;
  const std::vector<double> omega;
  const matrix weights;
  const std::vector<double> poles;
  const matrix modes;
  const std::vector<warning> warnings;

 private:
  /// The modes of one element alone, which are few.
  struct element {
    std::vector<std::size_t> units;  // its real part, and any imaginary one
    matrix modes;
  };

  /// The weights of successive units are `step` apart.
  small_matrix combined(const double* first, std::size_t step,
                        const std::vector<complex>& terms) const {
    small_matrix sum(units.side * units.side);
    for (std::size_t u = 0; u < units.size(); ++u)
      units.add(u, sum_of_terms(first + u * step, terms), sum.data());
    return sum;
  }

  uncertain_matrix with_changes(small_matrix value, const std::vector<complex>& terms) const {
    uncertain_matrix sigma{std::move(value), {}};
    for (std::size_t mode = 0; mode < modes.rows(); ++mode)
      sigma.changes.push_back(combined(modes.row(mode), terms.size(), terms));
    return sigma;
  }

  std::vector<element> elements_;
};

}  // namespace irbasis::detail
