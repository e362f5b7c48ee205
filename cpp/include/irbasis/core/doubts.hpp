// The one record of a reason not to trust a result. docs/warnings.md lists the codes.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "array.hpp"
#include "warnings.hpp"

namespace irbasis {

/// A reason not to trust a result. Every result lists its own in `doubts()`.
struct doubt {
  /// A word for the cause that stays the same from release to release.
  std::string code;
  /// The cause and the remedy, in words.
  std::string message;
  /// The index of the component that it concerns, in the shape of the result. It is empty for a
  /// single function, and where all components are concerned.
  shape_type component;
  /// Whether the result may be wrong beyond its error bars. Such a doubt is also issued as a
  /// `warning` with the same code, when the result is made.
  bool severe = false;
};

namespace detail {

/// The other codes tell how the noise was treated, or what the error bars show anyway.
inline bool is_severe(std::string_view code) {
  static constexpr std::array<std::string_view, 20> severe{
      "acausal",       "beta",           "constant",     "end_point", "eps",
      "expectation",   "failed",         "half_bin",     "moment",    "noisy",
      "not_converged", "not_equivalent", "not_positive", "reading",   "sign",
      "statistics",    "transpose",      "two_particle", "weight",    "wmax"};
  return std::find(severe.begin(), severe.end(), code) != severe.end();
}

/// The record of a warning about the component with the row-major place `flat` in `shape`.
inline doubt doubt_of(const warning& found, const shape_type& shape = {}, std::size_t flat = 0) {
  shape_type index(size_of(shape) > 1 ? shape.size() : 0);
  for (std::size_t axis = index.size(); axis-- > 0; flat /= shape[axis])
    index[axis] = flat % shape[axis];
  return {found.code, found.message, std::move(index), is_severe(found.code)};
}

/// The message, after the component that it concerns.
inline std::string in_words(const doubt& one) {
  return one.component.empty() ? one.message : join("component ", one.component, ": ", one.message);
}

/// One warning for each code, since thousands of components may share it.
inline void issue_severe(const std::vector<doubt>& doubts) {
  std::vector<std::string> issued;
  for (const doubt& one : doubts) {
    if (!one.severe || std::count(issued.begin(), issued.end(), one.code) > 0) continue;
    issued.push_back(one.code);
    const auto others = std::count_if(doubts.begin(), doubts.end(),
                                      [&](const doubt& other) { return other.code == one.code; }) -
                        1;
    warn(one.code.c_str(), in_words(one), others > 0 ? join(" (and ", others, " more)") : "");
  }
}

}  // namespace detail
}  // namespace irbasis
