// One basis as a group of datasets: the layouts of irbasis 1.x and 2.x. See docs/formats.md.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "../basis/basis.hpp"
#include "../numeric/legendre.hpp"
#include "../store/checksums.hpp"
#include "../store/store.hpp"

namespace irbasis::detail {

/// Of what we add to the 2.x layout.
inline constexpr std::size_t database_version = 1;

inline partition read_partition(const group_reader& group, bool is_legendre, bool reversed) {
  const std::size_t count = group.count("ns", 1, limits::max_pieces);
  std::vector<double> edges = group.numbers("section_edges", {count + 1}).values;
  std::vector<double> corrections(count + 1);
  if (is_legendre) corrections = group.numbers("section_edges_corr", {count + 1}).values;
  if (edges.front() != 0 || edges.back() != 1)
    group.refuse("section_edges", "runs from ", edges.front(), " to ", edges.back(),
                 ", not from 0 to 1");
  for (std::size_t i = 0; i <= count; ++i) {
    if (i > 0 && edges[i] - edges[i - 1] < limits::min_piece_width)
      group.refuse("section_edges", "does not increase by ", limits::min_piece_width, " at index ",
                   i);
    if (std::abs(corrections[i]) > (i == 0 || i == count ? 0 : 1e-15))
      group.refuse("section_edges_corr", "holds ", corrections[i], " at index ", i,
                   ", which is no rounding error");
  }
  return {std::move(edges), std::move(corrections), reversed};
}

/// The map from `count` stored coefficients of a section of width 2 to our coefficients on the
/// part [low, high] of it. Powers are those of the distance from the left edge, over the width.
inline matrix conversion(std::size_t count, bool is_legendre, double low, double high) {
  const quadrature& rule = gauss_legendre<limits::max_order>();
  matrix map(order, count);
  std::vector<double> source(count);
  std::array<double, order> target{};
  for (std::size_t i = 0; i < rule.nodes.size(); ++i) {
    const double z = low + (high - low) * (rule.nodes[i] + 1) / 2;
    for (std::size_t p = 0; p < count; ++p) source[p] = std::pow((z + 1) / 2, double(p));
    if (is_legendre) orthonormal_legendre(z, count, source.data());
    orthonormal_legendre(rule.nodes[i], order, target.data());
    for (std::size_t k = 0; k < order; ++k)
      for (std::size_t p = k; p < count; ++p)
        map(k, p) += std::sqrt((high - low) / 2) * rule.weights[i] * target[k] * source[p];
  }
  return map;
}

/// Each section cut into equal parts.
inline partition subdivide(const partition& whole, std::size_t parts) {
  std::vector<double> edges{0};
  const std::vector<double>& coarse = whole.edges();
  for (std::size_t s = 0; s < whole.size(); ++s)
    for (std::size_t part = parts; part-- > 0;)
      edges.push_back(coarse[s + 1] - (coarse[s + 1] - coarse[s]) * double(part) / double(parts));
  return {edges, std::vector<double>(edges.size()), whole.reversed()};
}

inline piecewise read_family(const group_reader& group, std::size_t size, std::size_t spare,
                             bool is_legendre, bool reversed) {
  const partition stored = read_partition(group, is_legendre, reversed);
  const std::size_t sections = stored.size();
  const std::size_t count = group.count("np", 1, limits::max_order);
  // A higher order than ours is carried by shorter pieces.
  const std::size_t parts = count <= order ? 1 : count <= 2 * order ? 8 : 32;
  if (sections * parts > limits::max_pieces ||
      (size + spare) * sections * parts * order > limits::max_dataset_values)
    group.refuse("data", "needs ", sections * parts, " pieces for ", size + spare,
                 " functions, beyond the limits");
  std::vector<double> values = group.numbers("data", {size, sections, count}).values;
  if (spare > 0) {
    const std::vector<double> more = group.numbers("spare_data", {spare, sections, count}).values;
    values.insert(values.end(), more.begin(), more.end());
  }
  for (const double value : values)
    if (is_legendre && std::abs(value) > 1e50)
      group.refuse("data", "holds ", value, ", far from normalised");

  partition pieces = parts == 1 ? stored : subdivide(stored, parts);
  matrix table(pieces.size() * order, size + spare);
  for (std::size_t part = 0; part < parts; ++part) {
    const bool verbatim = is_legendre && parts == 1;
    const matrix map = verbatim
                           ? matrix()
                           : conversion(count, is_legendre, 2 * double(part) / double(parts) - 1,
                                        2 * double(part + 1) / double(parts) - 1);
    for (std::size_t s = 0; s < sections; ++s) {
      matrix section({&values[s * count], count, size + spare, 1, sections * count});
      const double width = stored.width(stored.section(s));
      for (std::size_t p = 0; p < count && !is_legendre; ++p)
        section.scale_row(p, std::sqrt(width / 2) * std::pow(width, double(p)));
      if (!verbatim) section = product(map.view(), section);
      table.paste(section.view(), pieces.section(s * parts + part) * order, 0);
    }
  }
  return {std::move(pieces), std::move(table)};
}

inline reference_samples read_samples(const group_reader& group, std::size_t size) {
  if (!group.has("ref")) return {};
  reference_samples samples{group.numbers("ref/max", {3}).values,
                            group.numbers("ref/data", {any_extent, 4}).values};
  if (samples.peak[2] <= 0) group.refuse("ref/max", "gives a peak of ", samples.peak[2]);
  for (std::size_t row = 0; row < samples.rows.size(); row += 4)
    if (samples.rows[row] < 1 || samples.rows[row] > double(size) ||
        std::abs(samples.rows[row + 1]) > 1)
      group.refuse("ref/data", "names a function or a position that does not exist, in row ",
                   row / 4);
  return samples;
}

inline basis read_basis(const group_reader& group) {
  const bool is_ours = group.has("info/format_version");
  if (is_ours) group.require_version("info/format_version", database_version);
  const double Lambda = group.number("info/Lambda", limits::min_Lambda, limits::max_Lambda);
  const int zeta = group.numbers("info/statistics", {}).values[0] != 0 ? 1 : 0;
  expansion terms;
  terms.size = group.count("info/dim", 1, limits::max_functions);
  terms.s = group.numbers("sl", {terms.size}).values;
  const std::size_t spare = is_ours ? group.count("info/spare", 0, 16) : 0;
  if (spare > 0)
    for (const double s : group.numbers("spare_sl", {spare}).values) terms.s.push_back(s);
  for (std::size_t l = 0; l < terms.s.size(); ++l)
    if (terms.s[l] < 1e-100 || terms.s[l] > (l == 0 ? 1e100 : terms.s[l - 1] * (1 + 1e-12)))
      group.refuse("sl", "holds ", terms.s[l], " at index ", l,
                   "; it must be positive and not grow");
  const double eps =
      is_ours ? group.number("info/eps", 0, 1) : std::min(terms.s.back() / terms.s.front(), 1.0);

  // 1.x has the same datasets with another meaning, and this one alone tells the two apart.
  const bool is_legendre =
      is_ours || group.has("ulx/section_edges_corr") || group.has("vly/section_edges_corr");
  terms.u = read_family(group.group("ulx"), terms.size, spare, is_legendre, true);
  terms.v = read_family(group.group("vly"), terms.size, spare, is_legendre, false);
  if (!is_legendre) {
    // Legendre coefficients that lost the mark would be read as powers, and give nonsense.
    const matrix& table = terms.u.coefficients();
    double square = 0;
    for (std::size_t row = 0; row < table.rows(); ++row)
      square += 2 * table(row, 0) * table(row, 0);
    if (!is_finite(square) || std::abs(square - 1) > 1e-4)
      group.refuse("ulx/section_edges_corr", "is missing, yet the data are not the powers of 1.x");
  }
  std::array<reference_samples, 2> samples{read_samples(group.group("ulx"), terms.size),
                                           read_samples(group.group("vly"), terms.size)};
  return basis(std::make_shared<const basis_data>(kernel::native_to(zeta), Lambda, eps,
                                                  std::move(terms), std::move(samples)));
}

/// What a basis without checksums shows of a zeroed sector: a function that vanishes on a whole
/// piece, or is not normalised. The published databases are normalised to 1e-8.
inline void require_intact(const group_reader& group, const basis& b) {
  const expansion& terms = data_of(b)->terms;
  for (const auto& [name, family] :
       {std::pair("ulx/data", &terms.u), std::pair("vly/data", &terms.v)}) {
    const matrix& table = family->coefficients();
    std::vector<double> squares(table.columns());
    for (std::size_t top = 0; top < table.rows(); top += order) {
      for (std::size_t l = 0; l < table.columns(); ++l) {
        double square = 0;
        for (std::size_t k = top; k < top + order; ++k) square += 2 * table(k, l) * table(k, l);
        if (square == 0)
          group.refuse(name, "is zero on a whole section for l = ", l, "; the file is damaged");
        squares[l] += square;
      }
    }
    for (std::size_t l = 0; l < table.columns(); ++l)
      if (std::abs(squares[l] - 1) > 1e-4)
        group.refuse(name, "gives l = ", l, " a squared norm of ", squares[l],
                     "; the file is damaged");
  }
}

inline basis read_basis_in_file(const group_reader& group) {
  basis found = read_basis(group);
  if (!group.has(checksums_name)) require_intact(group, found);
  return found;
}

inline void write_family(const group_writer& group, const functions& all) {
  const partition& pieces = all.family().pieces();
  const auto write_columns = [&](const char* name, std::size_t first, std::size_t last) {
    std::vector<double> values((last - first) * pieces.size() * order);
    for (std::size_t s = 0; s < pieces.size(); ++s)
      for (std::size_t l = first; l < last; ++l)
        for (std::size_t k = 0; k < order; ++k)
          values[((l - first) * pieces.size() + s) * order + k] =
              all.family().coefficients()(pieces.section(s) * order + k, l);
    group.numbers(name, {last - first, pieces.size(), order}, std::move(values));
  };
  write_columns("data", 0, all.size());
  if (all.size() < all.family().size())
    write_columns("spare_data", all.size(), all.family().size());
  group.count("ns", pieces.size());
  group.count("np", order);
  group.numbers("section_edges", pieces.edges());
  group.numbers("section_edges_corr", pieces.corrections());
  const reference_samples samples = all.samples();
  group.numbers("ref/max", samples.peak);
  group.numbers("ref/data", {samples.rows.size() / 4, 4}, samples.rows);
}

inline void write(const group_writer& group, const basis& b) {
  const basis_data& data = *data_of(b);
  const std::vector<double> spare(data.terms.s.begin() + b.dim(), data.terms.s.end());
  group.count("info/format_version", database_version);
  group.number("info/Lambda", data.Lambda);
  group.number("info/eps", data.eps);
  group.count("info/statistics", std::size_t(data.kernel.native_zeta()));
  group.count("info/dim", data.terms.size);
  group.count("info/spare", spare.size());
  group.numbers("sl", b.sl());
  if (!spare.empty()) group.numbers("spare_sl", spare);
  write_family(group.group("ulx"), {data, side::u});
  write_family(group.group("vly"), {data, side::v});
}

}  // namespace irbasis::detail
