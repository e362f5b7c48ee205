// The search for a chemical potential, in few evaluations of the filling.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>

namespace irbasis::detail {

/// The filling less the one that is wanted, and its derivative.
struct filling_point {
  double mu = 0;
  double excess = 0;
  double slope = 0;
};

/// Newton's method, refined by the cubic through the last two points, and held to a bracket.
struct filling_search {
  std::function<filling_point(double)> evaluate;
  double beta;
  /// The longest step before there is a bracket, and the farthest from the start that it goes.
  double stride;
  double reach;
  /// The error in the filling, and in mu, that may be left.
  double tolerance;
  double resolution;

  /// Where the excess is `level`, with the slope at the last point evaluated; nothing if that is
  /// beyond reach.
  std::optional<filling_point> run(filling_point now, double level = 0) const {
    const double start = now.mu;
    std::optional<filling_point> before;
    std::optional<double> low, high;
    double older_step = 4 * reach;
    double last_step = 4 * reach;
    for (int count = 0; count < 300; ++count) {
      const double excess = now.excess - level;
      if (excess == 0) return now;
      (excess < 0 ? low : high) = now.mu;
      const double direction = excess < 0 ? 1 : -1;
      const bool is_bracketed = low && high;
      const double room = is_bracketed ? std::abs(*high - *low) : stride;
      const bool can_aim = now.slope * room > std::abs(excess);
      double step = can_aim ? -excess / now.slope : direction * room;
      if (can_aim) {
        // Each derivative of a Fermi function gains a factor of at most beta.
        double error = beta * step * step;
        if (const auto better = before ? cubic_step(now, *before, excess, step) : std::nullopt) {
          const double span = beta * (std::abs(before->mu - now.mu) + std::abs(step));
          error *= std::min(1.0, span * span / 12);
          step = *better;
        }
        if (beta * std::abs(step) < 0.1 && (error * now.slope < tolerance || error < resolution))
          return filling_point{now.mu + step, level, now.slope};
      }
      // On an exponential flank, Newton's steps stay at 1 / beta.
      const bool is_slow = std::abs(step) > older_step / 2 || std::abs(step) >= room;
      if (is_slow && is_bracketed) step = direction * room / 2;
      if (is_slow && !is_bracketed)
        step = direction * std::min(room, std::max(std::abs(step), 2 * last_step));
      if (is_bracketed && room <= resolution + 4e-16 * std::abs(now.mu)) return now;
      if (std::abs(now.mu + step - start) > reach) return std::nullopt;
      older_step = last_step;
      last_step = std::abs(step);
      before = now;
      now = evaluate(now.mu + step);
    }
    return now;
  }

 private:
  /// The step to the root of Hermite's cubic, if that is near Newton's `step`.
  static std::optional<double> cubic_step(const filling_point& now, const filling_point& before,
                                          double excess, double step) {
    const double span = before.mu - now.mu;
    if (span == 0) return std::nullopt;
    const double secant = (before.excess - now.excess) / span;
    const double second = (3 * secant - 2 * now.slope - before.slope) / span;
    const double third = (now.slope + before.slope - 2 * secant) / (span * span);
    double x = step;
    for (int count = 0; count < 5; ++count) {
      const double slope = now.slope + x * (2 * second + 3 * x * third);
      if (slope <= now.slope / 4) return std::nullopt;
      x -= (excess + x * (now.slope + x * (second + x * third))) / slope;
    }
    if (std::abs(x - step) > 0.7 * std::abs(step)) return std::nullopt;
    return x;
  }
};

}  // namespace irbasis::detail
