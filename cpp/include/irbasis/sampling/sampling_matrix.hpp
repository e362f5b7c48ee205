// The real matrix of basis functions at sampling points, split by symmetry, and its factors.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "../numeric/jacobi.hpp"
#include "../numeric/least_squares.hpp"
#include "../thermal/physical_functions.hpp"
#include "../thermal/series.hpp"

namespace irbasis::detail {

inline constexpr std::size_t no_mirror = ~std::size_t(0);

/// How the points relate. Each function is symmetric (0) or antisymmetric (1) under the mirror.
struct point_symmetry {
  /// The index of each point's image, which may be itself, or `no_mirror`.
  std::vector<std::size_t> mirror;
  std::vector<int> function_kind;
  /// The images are implied, as complex conjugates: coefficients are real.
  bool implied = false;
};

/// On mirrored points the matrix falls into two blocks of half the size, which halves the work.
class sampling_matrix {
 public:
  /// In tau the Matsubara constant vanishes at every point, and is fitted as zero.
  sampling_matrix(const physical_functions& functions, const matrix& values,
                  point_symmetry symmetry, bool in_tau)
      : symmetry_(std::move(symmetry)), size_(functions.size()) {
    const std::vector<std::size_t>& mirror = symmetry_.mirror;
    folds_ = !symmetry_.implied && std::count(mirror.begin(), mirror.end(), no_mirror) == 0;
    blocks_.resize(folds_ || symmetry_.implied ? 2 : 1);
    for (std::size_t j = 0; j < size_; ++j)
      if (!in_tau || !functions.is(j, augmentation::matsubara_constant))
        blocks_[blocks_.size() == 1 ? 0 : std::size_t(symmetry_.function_kind[j])]
            .functions.push_back(j);
    for (std::size_t kind = 0; kind < blocks_.size(); ++kind) {
      block& part = blocks_[kind];
      for (std::size_t i = 0; i < mirror.size(); ++i)
        if (!(folds_ && mirror[i] < i) && !(kind == 1 && mirror[i] == i)) part.points.push_back(i);
      if (part.points.size() < part.functions.size())
        fail("points has ", mirror.size(), " entries, too few to determine ", size_,
             " coefficients",
             blocks_.size() == 1
                 ? ""
                 : join(" (by symmetry they give ", part.points.size(), " equations for ",
                        part.functions.size(), " functions of one parity)"),
             "; add points, or use fit(basis, values, ...), which regularises");
      part.values = matrix(part.points.size(), part.functions.size());
      for (std::size_t i = 0; i < part.points.size(); ++i) {
        if ((i + 1) % long_run == 0) poll_interrupt();
        for (std::size_t j = 0; j < part.functions.size(); ++j)
          part.values(i, j) = values(part.points[i], part.functions[j]);
      }
      factor(functions, part);
    }
  }

  const std::vector<std::size_t>& mirror() const noexcept { return symmetry_.mirror; }

  /// Real coefficients to real values. Implied images are not produced.
  row_list evaluate(row_program& program, const row_list& g) const {
    std::array<row_list, 2> halves;
    halves.fill(row_list(symmetry_.mirror.size(), zero_row));
    for (std::size_t kind = 0; kind < blocks_.size(); ++kind) {
      const block& part = blocks_[kind];
      const row_list values = program.product(part.values.view(), select(g, part.functions));
      for (std::size_t i = 0; i < values.size(); ++i) halves[kind][part.points[i]] = values[i];
    }
    row_list values;
    for (std::size_t i = 0; i < symmetry_.mirror.size(); ++i) {
      const std::size_t first = folds_ ? std::min(i, symmetry_.mirror[i]) : i;
      values.push_back(program.sum(1, halves[0][first], first == i ? 1 : -1, halves[1][first]));
    }
    return values;
  }

  /// Real coefficients, those of kind k from `values[k]`. The two differ only where images are
  /// implied.
  row_list fit(row_program& program, const signal& values) const {
    row_list g(size_, zero_row);
    for (std::size_t kind = 0; kind < blocks_.size(); ++kind) {
      const block& part = blocks_[kind];
      row_list folded = select(values[kind], part.points);
      for (std::size_t i = 0; i < folded.size(); ++i)
        if (is_pair(part.points[i]))
          folded[i] = program.sum(1, folded[i], kind == 0 ? 1 : -1,
                                  values[kind][symmetry_.mirror[part.points[i]]]);
      const row_list solution = part.solver.solve(program, folded);
      for (std::size_t j = 0; j < solution.size(); ++j) g[part.functions[j]] = solution[j];
    }
    return g;
  }

  /// The condition number, without the functions in `left_out`.
  double cond(const std::vector<std::size_t>& left_out = {}) const {
    double largest = 0;
    double smallest = 1e300;
    for (const block& part : blocks_) {
      matrix a = weighted(part);
      std::size_t dropped = 0;
      for (std::size_t j = 0; j < part.functions.size(); ++j) {
        if (std::count(left_out.begin(), left_out.end(), part.functions[j]) == 0) continue;
        for (std::size_t i = 0; i < a.rows(); ++i) a(i, j) = 0;
        ++dropped;
      }
      if (dropped == part.functions.size()) continue;
      const std::vector<double> values = jacobi_svd(triangular_factor(a.view()).view()).values;
      largest = std::max(largest, values.front());
      smallest = std::min(smallest, values[values.size() - 1 - dropped]);
    }
    return largest / std::max(smallest, 1e-100 * largest);
  }

 private:
  struct block {
    std::vector<std::size_t> points;
    std::vector<std::size_t> functions;
    matrix values;
    least_squares solver;
  };

  static row_list select(const row_list& rows, const std::vector<std::size_t>& indices) {
    row_list chosen;
    for (const std::size_t index : indices) chosen.push_back(rows[index]);
    return chosen;
  }

  bool is_pair(std::size_t point) const { return folds_ && symmetry_.mirror[point] != point; }

  /// A row that stands for two points weighs sqrt(2).
  matrix weighted(const block& part) const {
    matrix a(part.values.view());
    for (std::size_t i = 0; i < a.rows(); ++i)
      if (is_pair(part.points[i])) a.scale_row(i, std::sqrt(2.0));
    return a;
  }

  void factor(const physical_functions& functions, block& part) const {
    matrix a = weighted(part);
    // Weights do not change the solution of a square system, and equal rows make it far better
    // conditioned.
    std::vector<double> lengths(a.rows(), 1.0);
    if (a.rows() == a.columns()) normalise_rows(a, lengths);
    // A constant or a line in tau lies in the span of the plain functions, up to eps. Damping those
    // gives the extra function whatever the data leave open.
    bool redundant = false;
    std::vector<double> damping;
    for (const std::size_t j : part.functions) {
      const bool is_extra = j < functions.extras.size();
      redundant = redundant || (is_extra && !functions.is(j, augmentation::matsubara_constant));
      damping.push_back(is_extra ? 1e-40 : redundant ? 1e-13 : 1e-17);
    }
    part.solver = least_squares(a.view(), damping);
    for (std::size_t i = 0; i < a.rows(); ++i)
      part.solver.scale_input(i, (is_pair(part.points[i]) ? std::sqrt(0.5) : 1) / lengths[i]);
  }

  point_symmetry symmetry_;
  std::size_t size_;
  bool folds_ = false;
  std::vector<block> blocks_;
};

}  // namespace irbasis::detail
