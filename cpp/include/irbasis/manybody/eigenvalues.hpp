// The eigenvalues of a small Hermitian matrix, and a few rows of its eigenvectors. Householder's
// reduction and implicit QL (Golub and Van Loan, section 8.3); errors are a few ulp of the norm.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/small_complex.hpp"

namespace irbasis::detail {

class eigenvalue_solver {
 public:
  explicit eigenvalue_solver(std::size_t n, std::size_t rows = 0)
      : n_(n), rows_(rows), a_(n * n), l_(n * n), p_(n), side_(n), phases_(n) {}

  /// Writes the n roots of det(h - e overlap) in no order. `overlap` is positive definite, or null.
  /// The matrix `r` of the given number of rows becomes r C, where the columns of C are the
  /// eigenvectors, with C^dagger overlap C = 1.
  void solve(const complex* h, const complex* overlap, double* values, complex* r = nullptr) {
    r_ = r;
    std::copy_n(h, n_ * n_, a_.begin());
    if (overlap != nullptr) orthogonalise(overlap);
    for (std::size_t m = n_; m-- > 1;) side_[m - 1] = reflect(m);
    side_[n_ - 1] = 0;
    complex phase = 1;  // which makes the entries beside the diagonal real
    for (std::size_t j = 1; j < n_ && rows_ > 0; ++j) {
      phase = times(phase, phases_[j]);
      for (std::size_t i = 0; i < rows_; ++i) r_[i * n_ + j] = times(r_[i * n_ + j], phase);
    }
    for (std::size_t i = 0; i < n_; ++i) values[i] = a_[i * n_ + i].real();
    diagonalise(values);
  }

 private:
  /// a becomes L^-1 a L^-dagger, which is L^-1 (L^-1 a)^dagger.
  void orthogonalise(const complex* overlap) {
    std::copy_n(overlap, n_ * n_, l_.begin());
    factor_positive(l_.data(), n_);
    for (complex* row = r_; row != r_ + rows_ * n_; row += n_)  // r becomes r L^-dagger
      for (std::size_t j = 0; j < n_; ++j) {
        for (std::size_t k = 0; k < j; ++k) row[j] -= times(row[k], std::conj(l_[j * n_ + k]));
        row[j] /= l_[j * n_ + j].real();
      }
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t i = 0; i < n_; ++i) {
        for (std::size_t k = 0; k < i; ++k)
          for (std::size_t j = 0; j < n_; ++j)
            a_[i * n_ + j] -= times(l_[i * n_ + k], a_[k * n_ + j]);
        for (std::size_t j = 0; j < n_; ++j) a_[i * n_ + j] /= l_[i * n_ + i].real();
      }
      for (std::size_t i = 0; i < n_; ++i)
        for (std::size_t j = 0; j < i; ++j) {
          const complex below = a_[i * n_ + j];
          a_[i * n_ + j] = std::conj(a_[j * n_ + i]);
          a_[j * n_ + i] = std::conj(below);
        }
      for (std::size_t i = 0; i < n_; ++i) a_[i * n_ + i] = std::conj(a_[i * n_ + i]);
    }
  }

  /// Turns row m of the lower triangle into one entry beside the diagonal, and gives its modulus.
  /// Its phase goes to `phases_`.
  double reflect(std::size_t m) {
    complex* v = &a_[m * n_];
    double rest = 0;
    for (std::size_t j = 0; j + 1 < m; ++j) rest += square_modulus(v[j]);
    const double last = std::sqrt(square_modulus(v[m - 1]));
    phases_[m] = last > 1e-140 ? v[m - 1] / last : 1;
    if (rest < 1e-280) return last;
    phases_[m] = -phases_[m];
    const double length = std::sqrt(rest + last * last);
    v[m - 1] = last > 1e-140 ? v[m - 1] * (1 + length / last) : length;
    const double scale = 1 / (length * (length + last));
    for (std::size_t j = 0; j < m; ++j) v[j] = std::conj(v[j]);
    for (complex* row = r_; row != r_ + rows_ * n_; row += n_) {
      complex overlap;
      for (std::size_t j = 0; j < m; ++j) overlap += times(row[j], v[j]);
      for (std::size_t j = 0; j < m; ++j) row[j] -= times(scale * overlap, std::conj(v[j]));
    }
    for (std::size_t i = 0; i < m; ++i) {
      complex sum = a_[i * n_ + i].real() * v[i];
      for (std::size_t j = 0; j < i; ++j) {
        sum += times(a_[i * n_ + j], v[j]);
        p_[j] += times(std::conj(a_[i * n_ + j]), v[i]);
      }
      p_[i] = sum;
    }
    double along = 0;
    for (std::size_t i = 0; i < m; ++i) along += times(std::conj(v[i]), p_[i]).real();
    for (std::size_t i = 0; i < m; ++i) p_[i] = (p_[i] - v[i] * (along * scale / 2)) * scale;
    for (std::size_t i = 0; i < m; ++i)
      for (std::size_t j = 0; j <= i; ++j)
        a_[i * n_ + j] -= times(v[i], std::conj(p_[j])) + times(p_[i], std::conj(v[j]));
    return length;
  }

  /// Of the real tridiagonal matrix with the diagonal `d` and `side_` beside it.
  void diagonalise(double* d) {
    double negligible = 1e-140;
    for (std::size_t i = 0; i < n_; ++i)
      negligible = std::max(negligible, 1e-16 * (std::abs(d[i]) + side_[i]));
    // Wilkinson's shift converges always, and takes about two sweeps for each value.
    for (std::size_t top = 0; top + 1 < n_;) {
      std::size_t end = top;
      while (std::abs(side_[end]) > negligible) ++end;
      if (end == top)
        ++top;
      else
        sweep(d, top, end);
    }
  }

  void sweep(double* d, std::size_t top, std::size_t end) {
    const double half = (d[top + 1] - d[top]) / 2;
    const double square = side_[top] * side_[top];
    const double root = std::sqrt(half * half + square);
    double x = d[end] - d[top] + square / (half < 0 ? half - root : half + root);
    double sine = 1;
    double cosine = 1;
    double moved = 0;
    for (std::size_t i = end; i-- > top;) {
      const double bulge = sine * side_[i];
      const double kept = cosine * side_[i];
      const double length = std::sqrt(bulge * bulge + x * x);
      side_[i + 1] = length;
      sine = length > 0 ? bulge / length : 0;
      cosine = length > 0 ? x / length : 1;
      const double lower = d[i + 1] - moved;
      const double mixed = (d[i] - lower) * sine + 2 * cosine * kept;
      moved = sine * mixed;
      d[i + 1] = lower + moved;
      x = cosine * mixed - kept;
      for (complex* row = r_; row != r_ + rows_ * n_; row += n_) {
        const complex next = row[i + 1];
        row[i + 1] = sine * row[i] + cosine * next;
        row[i] = cosine * row[i] - sine * next;
      }
    }
    d[top] -= moved;
    side_[top] = x;
    side_[end] = 0;
  }

  std::size_t n_;
  std::size_t rows_;
  complex* r_ = nullptr;
  std::vector<complex> a_;
  std::vector<complex> l_;
  std::vector<complex> p_;
  std::vector<double> side_;
  std::vector<complex> phases_;
};

}  // namespace irbasis::detail
