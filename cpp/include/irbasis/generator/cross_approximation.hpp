// The first step of the generator: K(t, y) ~ sum_k X_k(t) Y_k(y), where X and Y are well
// conditioned once their columns are scaled, and the scales carry all the grading.
//
// In Matsubara space K is a Cauchy matrix, so Gaussian elimination on it has a closed form:
//
//     Y_k(y) = y^power / (y^2 + omega_k^2) prod_(j<k) (y^2 - y_j^2) / (y^2 + omega_j^2),
//
// scaled to 1 at y_k. The pivots (omega_k, y_k) and all of Y need plain doubles alone. What is left
// is K(t, y_j) = sum_(k<=j) X_k(t) Y_k(y_j), a triangular system that cancels up to 31 digits, and
// is solved in double-double.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../numeric/double_double.hpp"
#include "../numeric/legendre.hpp"
#include "../numeric/matrix.hpp"
#include "../piecewise/piecewise.hpp"
#include "half_kernel.hpp"
#include "panels.hpp"

namespace irbasis::detail {

struct pivots {
  std::vector<double> n;  // Matsubara indices
  std::vector<double> y;
};

/// One side of a Cauchy matrix: entry (i, j) is scale_i scale_j / (node_i^2 + node_j^2).
struct cauchy_side {
  std::vector<double> node;  // increasing
  std::vector<double> scale;

  /// Turns the scales into those of the Schur complement.
  void eliminate(double own, double other) {
    for (std::size_t i = 0; i < node.size(); ++i)
      scale[i] *= std::abs((node[i] - own) * (node[i] + own)) / (node[i] * node[i] + other * other);
  }
};

struct cauchy_entry {
  double size;
  std::size_t upper;
  std::size_t lower;
};

/// The largest entry whose node in `upper` is no smaller than that in `lower`, within a factor 2.
inline cauchy_entry largest_entry(const cauchy_side& upper, const cauchy_side& lower) {
  cauchy_entry best{0, 0, 0};
  std::size_t partner = 0;
  for (std::size_t i = 0, j = 0; i < upper.node.size(); ++i) {
    for (; j < lower.node.size() && lower.node[j] <= upper.node[i]; ++j)
      if (lower.scale[j] > lower.scale[partner]) partner = j;
    const double product = upper.scale[i] * lower.scale[partner];
    const double sum = upper.node[i] * upper.node[i] + lower.node[partner] * lower.node[partner];
    if (j > 0 && product > best.size * sum) best = {product / sum, i, partner};
  }
  return best;
}

/// Nearly complete pivoting, until a pivot is below `tolerance` times the first. Rows and columns
/// carry the roots of their spacings, so that entries measure the operator and not its sampling.
inline pivots choose_pivots(const half_kernel& kernel, const std::vector<double>& y_edges,
                            double tolerance) {
  cauchy_side rows;
  cauchy_side columns;
  std::vector<double> indices;
  // The pivots use up every low integer, so none of those may be skipped.
  const auto step = [](std::uint64_t n) { return n < 64 ? 1 : n / 24; };
  for (std::uint64_t n = kernel.zeta() == 0 && kernel.odd ? 1 : 0;
       double(n) < 2000 * (kernel.Lambda + 2); n += step(n)) {
    indices.push_back(double(n));
    rows.node.push_back(kernel.omega(double(n)));
    rows.scale.push_back(kernel.row_factor(rows.node.back()) * std::sqrt(double(step(n))));
  }
  for (std::size_t piece = 0; piece + 1 < y_edges.size(); ++piece) {
    const bool crowded = piece == 0 || piece + 2 == y_edges.size();
    const std::size_t count = crowded ? 16 : 6;
    const double step = (y_edges[piece + 1] - y_edges[piece]) / double(count);
    for (std::size_t i = 0; i < count; ++i) {
      columns.node.push_back(y_edges[piece] + step * (double(i) + 0.5));
      columns.scale.push_back(kernel.column_factor(columns.node.back()) * std::sqrt(step));
    }
  }
  pivots chosen;
  for (double first = 0;;) {
    cauchy_entry best = largest_entry(rows, columns);
    const cauchy_entry other = largest_entry(columns, rows);
    if (other.size > best.size) best = {other.size, other.lower, other.upper};
    first = std::max(first, best.size);
    if (best.size <= tolerance * first) return chosen;
    const double omega = rows.node[best.upper];
    chosen.n.push_back(indices[best.upper]);
    chosen.y.push_back(columns.node[best.lower]);
    rows.eliminate(omega, chosen.y.back());
    columns.eliminate(chosen.y.back(), omega);
  }
}

/// One step of the product for Y_k. `running` becomes the product for the next pivot.
struct right_factor_kernel {
  template <class Isa>
  static IRBASIS_INLINE void run(const double* nodes, std::size_t count, double y_k,
                                 double omega_square, double scale, double* running,
                                 double* column) {
    for (std::size_t i = 0; i < count; i += Isa::width) {
      typename Isa::vector y, value;
      load_vector(y, nodes + i);
      load_vector(value, running + i);
      store_vector(column + i, value *= scale / (y * y + omega_square));
      typename Isa::vector gap = y - y_k;
      Isa::pin(gap);
      store_vector(running + i, value *= gap * (y + y_k));
    }
  }
};

/// Y_k at the nodes, times the roots of the weights, as [k][node].
inline matrix right_factor(const half_kernel& kernel, const pivots& chosen, const panels& grid) {
  const quadrature& rule = grid.rule;
  const std::size_t rank = chosen.y.size();
  const std::size_t count = rule.nodes.size();
  // The same product at the pivots gives the scale of each Y_k.
  matrix at_pivots(3, rank);
  std::vector<double> running(count);
  for (std::size_t i = 0; i < count; ++i)
    running[i] = kernel.column_factor(rule.nodes[i]) * grid.roots[i];
  for (std::size_t k = 0; k < rank; ++k) {
    at_pivots(0, k) = chosen.y[k];
    at_pivots(1, k) = kernel.column_factor(chosen.y[k]);
  }
  matrix factor(rank, count);
  for (std::size_t k = 0; k < rank; ++k) {
    const double y_k = chosen.y[k];
    const double omega_square =
        std::max(std::pow(kernel.omega(chosen.n[k]), 2), 1e-100);  // no 0 / 0 in the padding
    const double scale = (y_k * y_k + omega_square) / at_pivots(1, k);
    const double* pivot_y = at_pivots.row(0);
    dispatch<right_factor_kernel>(rule.nodes.data(), count, y_k, omega_square, scale,
                                  running.data(), factor.row(k));
    dispatch<right_factor_kernel>(pivot_y, rank, y_k, omega_square, scale, at_pivots.row(1),
                                  at_pivots.row(2));
  }
  return factor;
}

/// What the double-double kernel reads and writes.
struct left_factor_task {
  const half_kernel* kernel;
  const pivots* chosen;
  const panels* grid;
  matrix pivot_y;    // one padded row
  matrix high, low;  // -Y_k(y_j) as [k][j]
  matrix result;     // X as [k][node]
  buffer workspace;
};

struct left_factor_kernel {
  /// Doubles of workspace for each pivot.
  static constexpr std::size_t workspace_each = (7 + 3 + 2) * lanes;

  template <class Isa>
  static IRBASIS_INLINE void tabulate_pivots(left_factor_task& task, double_double<Isa>* running) {
    using number = double_double<Isa>;
    const std::size_t rank = task.chosen->y.size();
    for (std::size_t j = 0; j < rank; j += Isa::width) {
      running[j / Isa::width] = number::constant(1);
      for (int p = 0; p < task.kernel->power(); ++p)
        running[j / Isa::width] = running[j / Isa::width] * number::load(task.pivot_y.row(0) + j);
    }
    for (std::size_t k = 0; k < rank; ++k) {
      const number omega = task.kernel->precise_omega<Isa>(task.chosen->n[k]);
      const number y_k = number::constant(task.chosen->y[k]);
      number scale{};
      for (std::size_t j = k / Isa::width * Isa::width; j < rank; j += Isa::width) {
        const number y = number::load(task.pivot_y.row(0) + j);
        number entry = running[j / Isa::width] / (y * y + omega * omega);
        if (j <= k) scale = number::constant(entry.high[k - j], entry.low[k - j]);
        entry = entry / scale;
        (-entry).store(task.high.row(k) + j, task.low.row(k) + j);
        running[j / Isa::width] = entry * ((y - y_k) * (y + y_k));
      }
    }
  }

  /// Forward substitution at one vector of nodes.
  template <class Isa>
  static IRBASIS_INLINE void substitute(left_factor_task& task, double_double<Isa>* x,
                                        std::size_t node) {
    using number = double_double<Isa>;
    const std::size_t rank = task.chosen->y.size();
    const std::size_t stride = task.high.stride();
    const double* high = task.high.row(0);
    const double* low = task.low.row(0);
    typename Isa::vector roots;
    load_vector(roots, &task.grid->roots[node]);
    for (std::size_t j = 0; j < rank; ++j) {
      number sum = x[j];
      for (std::size_t k = 0; k < j; ++k)
        sum.accumulate(
            number::raw_product(number::constant(high[k * stride + j], low[k * stride + j]), x[k]));
      x[j] = sum.normalised();
      store_vector(task.result.row(j) + node, typename Isa::vector(x[j].high * roots));
    }
  }

  template <class Isa>
  static IRBASIS_INLINE void run(left_factor_task* task) {
    using number = double_double<Isa>;
    const std::size_t rank = task->chosen->y.size();
    static_assert(sizeof(kernel_column<Isa>) + sizeof(decay<Isa>) + sizeof(number) <=
                  workspace_each * sizeof(double));
    auto* columns = new (task->workspace.get()) kernel_column<Isa>[rank];
    auto* decays = new (columns + rank) decay<Isa>[rank];
    auto* x = new (decays + rank) number[rank];
    tabulate_pivots<Isa>(*task, x);
    for (std::size_t k = 0; k < rank; ++k) columns[k].start(*task->kernel, task->chosen->y[k]);

    // From the third panel on, the exponentials are the squares of those an octave below.
    const std::vector<double>& nodes = task->grid->rule.nodes;
    const std::size_t length = task->grid->length();
    for (std::size_t first = 0; first < 2 * length; first += Isa::width) {
      for (std::size_t node = first; node < (first < length ? length : nodes.size());
           node += length) {
        for (std::size_t k = 0; k < rank; ++k) {
          if (node == first)
            columns[k].start_decay(decays[k], number::load(&nodes[node]),
                                   nodes[node + Isa::width - 1]);
          else
            decays[k].redouble();
          x[k] = columns[k].value(decays[k]);
        }
        substitute<Isa>(*task, x, node);
      }
    }
  }
};

/// X_k at the nodes, times the roots of the weights, as [k][node].
inline matrix left_factor(const half_kernel& kernel, const pivots& chosen, const panels& grid) {
  const std::size_t rank = chosen.y.size();
  left_factor_task task{&kernel,
                        &chosen,
                        &grid,
                        matrix(1, rank),
                        matrix(rank, rank),
                        matrix(rank, rank),
                        matrix(rank, grid.roots.size()),
                        make_buffer(rank * left_factor_kernel::workspace_each)};
  std::fill_n(task.pivot_y.row(0), task.pivot_y.stride(), chosen.y[0]);
  std::copy(chosen.y.begin(), chosen.y.end(), task.pivot_y.row(0));
  dispatch<left_factor_kernel>(&task);
  return std::move(task.result);
}

}  // namespace irbasis::detail
