// The pieces into which [0, 1] is cut.
#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "../core/floating_point.hpp"

namespace irbasis::detail {

/// Pieces of the interval 0 <= t <= 1. For v_l, t is |y|. For u_l it is reversed, t = 1 - |x|,
/// which keeps the relative accuracy of a point next to an end.
class partition {
 public:
  partition() = default;

  /// From the increasing edges in |x| or |y|, as a database has them, and their low words.
  partition(std::vector<double> edges, std::vector<double> corrections, bool reversed)
      : edges_(std::move(edges)), corrections_(std::move(corrections)), reversed_(reversed) {
    for (std::size_t i = 0; i < edges_.size(); ++i)
      knots_.push_back(reversed ? opaque(1 - edges_[i]) - corrections_[i]
                                : edges_[i] + corrections_[i]);
    if (reversed) std::reverse(knots_.begin(), knots_.end());
    for (std::size_t piece = 0; piece < size(); ++piece) {
      // A piece holds its lower edge in |x|, which is its upper one in t.
      ends_.push_back(piece + 1 < size() ? to_bits(knots_[piece + 1]) : ~std::uint64_t(0));
      inverse_half_widths_.push_back(2 / width(piece));
    }
    first_key_ = (to_bits(knots_[1]) >> key_shift) - 1;
    std::size_t piece = 0;
    for (std::uint64_t key = first_key_; key <= to_bits(1.0) >> key_shift; ++key) {
      while (key << key_shift >= ends_[piece]) ++piece;
      first_piece_.push_back(std::uint32_t(piece));
    }
  }

  std::size_t size() const noexcept { return knots_.size() - 1; }
  bool reversed() const noexcept { return reversed_; }
  const std::vector<double>& edges() const noexcept { return edges_; }
  const std::vector<double>& corrections() const noexcept { return corrections_; }
  /// The edges in t, increasing. Pieces are numbered in this order.
  const std::vector<double>& knots() const noexcept { return knots_; }
  double width(std::size_t piece) const noexcept { return knots_[piece + 1] - knots_[piece]; }
  double inverse_half_width(std::size_t piece) const noexcept {
    return inverse_half_widths_[piece];
  }
  /// Turns the number of a piece into that of a database's section, and back.
  std::size_t section(std::size_t piece) const noexcept {
    return reversed_ ? size() - 1 - piece : piece;
  }

  /// The piece that holds t in [0, 1]. The exponent and six leading bits of t name it on a
  /// generated mesh; on any other they name a piece just before it.
  std::size_t locate(double t) const noexcept {
    const std::uint64_t bits = std::max<std::uint64_t>(to_bits(t) & ~sign_mask, 1) - reversed_;
    std::size_t piece = first_piece_[std::max(bits >> key_shift, first_key_) - first_key_];
    while (bits >= ends_[piece]) ++piece;
    return piece;
  }

  /// The position of t in its piece: from -1 to 1, as |x| or |y| grows.
  double local(std::size_t piece, double t) const noexcept {
    const double z = opaque(t - knots_[piece]) * inverse_half_widths_[piece] - 1;
    return reversed_ ? -z : z;
  }

 private:
  static constexpr int key_shift = 46;

  std::vector<double> edges_;
  std::vector<double> corrections_;
  bool reversed_ = false;
  std::vector<double> knots_;
  std::vector<std::uint64_t> ends_;
  std::vector<double> inverse_half_widths_;
  std::uint64_t first_key_ = 0;
  std::vector<std::uint32_t> first_piece_;
};

}  // namespace irbasis::detail
