// The dynamic part of a screened interaction, W - u with W = (1 - u chi0)^-1 u, summed over
// channels. GW has one channel (Hedin, Phys. Rev. 139, A796 (1965)). The fluctuation-exchange
// approximation has one for spin and one for charge, less the second order that both count
// (Bickers, Scalapino and White, Phys. Rev. Lett. 62, 961 (1989)).
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <initializer_list>
#include <optional>
#include <utility>
#include <vector>

#include "arguments.hpp"
#include "ladders.hpp"
#include "stoner.hpp"

namespace irbasis {

/// One channel of `screened_interaction`. It keeps a copy of u, which is a matrix of the size of
/// chi0's, or a number for that multiple of the identity. Further axes broadcast to those of chi0.
struct interaction {
  double weight;
  optional_values u;
};

/// A parameter that takes one u, or a braced list or a vector of `interaction`.
class interactions : public std::vector<interaction> {
 public:
  interactions() = default;
  interactions(std::initializer_list<interaction> list) : vector(list) {}
  interactions(std::vector<interaction> list) : vector(std::move(list)) {}
  template <class Data,
            std::enable_if_t<std::is_constructible_v<optional_values, const Data&>, int> = 0>
  interactions(const Data& u) : vector(1, interaction{1, u}) {}
};

/// The optional arguments of `screened_interaction`.
struct screening_options {
  /// Each adds weight u chi0 u.
  interactions second_order;
  /// A Stoner factor below 1. If that of the input is larger, every u is scaled down to meet it.
  std::optional<double> limit = {};
};

namespace detail {

/// The crossing that chi0 may have: that of pairs if their number is a square, or that of
/// densities.
inline index_list likely_crossing(const field_argument& chi0, std::size_t w) {
  const std::size_t n = chi0.x.n;
  const auto d = std::size_t(std::lround(std::sqrt(double(n))));
  strided<const double> row = chi0.x.values;
  row.data = chi0.x.matrix(w, 0);
  row.shape[0] = 1;
  if (d * d == n && d > 1) {
    index_list of_pairs = crossed_entries(d);
    constexpr double loosely = 1e-6;  // since this only picks the one that is then tested strictly
    if (!symmetries_of(chi0.name, field(row), loosely, of_pairs).crossing.empty()) return of_pairs;
  }
  return first_indices(n * n);
}

/// The ladders of one call, and the symmetries that they share with chi0.
class ladder_list {
 public:
  ladder_list(const field_argument& chi0, const index_list& crossing)
      : chi0_(chi0), crossing_(crossing), symmetry_(chi0.symmetry(crossing)) {}

  const std::vector<ladder>& all() const noexcept { return ladders_; }
  const symmetries& symmetry() const noexcept { return symmetry_; }

  void add(const char* name, const interaction& given, bool is_second_order) {
    if (!is_finite(given.weight))
      fail(name, " has the weight ", given.weight, ", which is not finite");
    if (!given.u) fail(name, " has a weight with no matrix");
    strided<const double> u = matrices_of(name, given.u.get());
    if (given.weight == 0) return;  // a channel that is switched off has no instability
    const field<const double> distinct(u);
    symmetry_ = symmetry_ & chi0_.symmetry_of(name, distinct, crossing_);
    const array<complex>& values = storage_.back();
    const std::size_t size = distinct.entries.size();
    index_list entries;
    for (std::uint32_t e = 0; e < size; ++e)
      for (std::size_t i = e; i < values.size(); i += size)
        if (values[i] != 0.0) {
          entries.push_back(e);
          break;
        }
    u.strides = u.broadcast_strides(0, u.shape.size(), u.shape.size());
    u.shape = chi0_.x.values.shape;
    ladders_.push_back(
        {field(u), given.weight, is_second_order, values.size() == size, std::move(entries)});
  }

 private:
  /// Complex, and with as many axes as chi0.
  strided<const double> matrices_of(const char* name, const input& u) {
    const shape_type& shape = chi0_.x.values.shape;
    const std::size_t n = shape.back();
    array<complex>& values = storage_.emplace_back(to_complex(name, *u));
    if (u->shape.empty()) {
      const complex number = values[0];
      values = array<complex>(shape_type{n, n});
      for (std::size_t i = 0; i < n; ++i) values(i, i) = number;
    }
    const shape_type& own = values.shape();
    const auto fits = [](std::size_t extent, std::size_t full) {
      return extent == full || extent == 1;
    };
    if (own.size() > shape.size() || concatenate(leading_axes(own), {n, n}) != own ||
        !std::equal(own.rbegin(), own.rend(), shape.rbegin(), fits))
      fail(name, " has shape ", own, "; it must be a number, or have the shape ", shape_type{n, n},
           ", or one such matrix for each momentum as in ",
           shape_type(shape.begin() + 1, shape.end()));
    return *input(view<const complex>(values.data(),
                                      concatenate(shape_type(shape.size() - own.size(), 1), own)));
  }

  const field_argument& chi0_;
  const index_list& crossing_;
  symmetries symmetry_;
  std::deque<array<complex>> storage_;
  std::vector<ladder> ladders_;
};

}  // namespace detail

/// Writes the sum of weight (W - u) over `u`, with W = (1 - u chi0)^-1 u, and gives the Stoner
/// factor: the largest eigenvalue of any u chi0(q, 0), or 0 if none is positive. It warns if that
/// is 1 or more, unless there is a `limit`. `chi0` is as `bubble` gives it, and may be `out`.
inline double screened_interaction(const mesh& mesh, const input& chi0, const interactions& u,
                                   const output& out, const screening_options& options = {}) {
  using namespace detail;
  const std::optional<double> limit = options.limit;
  if (limit && (checked_finite("limit", *limit) <= 0 || *limit >= 1))
    fail("limit = ", *limit, " must lie between 0 and 1; the ladder diverges at 1");
  const field_argument bare("chi0", chi0, mesh, boson);
  const std::vector<std::int64_t>& n = mesh.n(boson);
  const auto zero = std::size_t(std::find(n.begin(), n.end(), 0) - n.begin());
  if (zero == n.size()) fail("mesh lacks the bosonic frequency 0, which the Stoner factor needs");
  bare.warn_of_momenta(1);
  const index_list crossing = likely_crossing(bare, zero);
  ladder_list ladders(bare, crossing);
  for (const interaction& one : u) ladders.add("u", one, false);
  for (const interaction& one : options.second_order) ladders.add("second_order", one, true);
  const strided<double> target = out.open(chi0->shape, true);

  double stoner = 0;
  for (const ladder& one : ladders.all())
    if (!one.is_second_order)
      stoner = std::max(stoner, stoner_factor(bare.x, one.u, zero, ladders.symmetry()));
  if (!limit && stoner >= 1)
    warn("instability", "the Stoner factor is ", to_text(stoner, 2),
         "; the system is beyond an instability, where this sum means nothing, so lower u, raise "
         "the temperature, or give a limit such as 0.98 and check that the factor ends below it");
  const double scale = limit && stoner > *limit ? *limit / stoner : 1;

  // A block reads no matrix that another one writes, so `out` may be chi0 itself.
  const strided<const double>& given = bare.x.values;
  std::vector<double> storage;
  const bool is_in_place = given.data == target.data && given.strides == target.strides;
  const field<const double> source(is_in_place ? given
                                               : protect("chi0", given, target, storage, false));
  const field_writer writer(target, ladders.symmetry());
  const std::size_t side = source.n;
  const std::size_t threads = writer.threads(double(side * side * (side + 6)));
  std::deque<ladder_sum> sums;
  while (sums.size() < threads) sums.emplace_back(source, ladders.all(), scale);
  writer.fill(ladder_sum::block_size(side), threads,
              [&](const field_writer::block& next, std::size_t thread) {
                if (!sums[thread].run(next))
                  fail("1 - u chi0 is singular at n = ", n[next.frequency],
                       "; the system is at an instability, so lower u, or give a limit");
              });
  return stoner;
}
/// The same as a pair: W - u, and the Stoner factor.
inline std::pair<array<complex>, double> screened_interaction(
    const mesh& mesh, const input& chi0, const interactions& u,
    const screening_options& options = {}) {
  std::pair<array<complex>, double> result;
  result.second = screened_interaction(mesh, chi0, u, result.first, options);
  return result;
}

}  // namespace irbasis
