// The ranges that the library accepts.
#pragma once

#include <cstddef>

namespace irbasis::limits {

inline constexpr double min_Lambda = 1e-8;
inline constexpr double max_Lambda = 1e10;
inline constexpr double min_eps = 1e-16;
/// Bounds on beta and wmax, which keep their powers finite.
inline constexpr double min_scale = 1e-50;
inline constexpr double max_scale = 1e50;
inline constexpr std::size_t max_legendre = 4096;

// What a database, a fit result or a pickle may claim. The largest generated basis has about 320
// functions on 150 pieces; the published databases reach 202 functions and 775 pieces.
inline constexpr std::size_t max_functions = 1024;
inline constexpr std::size_t max_pieces = 4096;
inline constexpr std::size_t max_order = 64;
inline constexpr double min_piece_width = 1e-13;
inline constexpr std::size_t max_dataset_values = std::size_t(1) << 24;
inline constexpr std::size_t max_fit_values = std::size_t(1) << 26;
inline constexpr std::size_t max_rank = 32;
inline constexpr std::size_t max_members = 65536;

}  // namespace irbasis::limits
