// A mixer as a group of datasets, so that a loop can go on from a checkpoint. See docs/formats.md.
#pragma once

#include <vector>

#include "../diagrams/mixer.hpp"
#include "stored.hpp"

namespace irbasis::detail {

inline constexpr std::size_t mixer_version = 1;

constexpr const char* type_name(as<mixer> /*type*/) { return "mixer"; }
template <>
inline constexpr bool is_mutable<mixer> = true;

inline void write(const group_writer& group, const mixer& one) {
  const mixing_history& history = history_of(one);
  group.count("format_version", mixer_version);
  group.count("depth", one.depth());
  group.number("damping", one.damping());
  group.count("is_complex", std::size_t(history.is_complex));
  group.number("reach", history.reach);
  group.count("was_held_back", std::size_t(history.was_held_back));
  group.count("count", history.steps.size());
  const shape_type shape = concatenate(history.shape, {history.is_complex ? 2U : 1U});
  for (std::size_t i = 0; i < history.steps.size(); ++i) {
    group.numbers(join("residual_", i), shape, history.steps[i].residual);
    group.numbers(join("guess_", i), shape, history.steps[i].guess);
  }
}

inline mixer read(const group_reader& group, as<mixer> /*type*/) {
  group.require_version("format_version", mixer_version);
  mixer one(group.count("depth", 0, most_mixing_depth),
            group.number("damping", limits::min_scale, most_mixing_damping));
  mixing_history& history = history_of(one);
  history.is_complex = group.count("is_complex", 0, 1) == 1;
  history.reach = group.number("reach", 0, mixing_history::most_reach);
  history.was_held_back = group.count("was_held_back", 0, 1) == 1;
  const std::size_t count = group.count("count", 0, one.depth() + 1);
  if (count == 0) return one;
  history.shape = group.inspect("residual_0").shape;
  if (!history.shape.empty()) history.shape.pop_back();
  const shape_type shape = concatenate(history.shape, {history.is_complex ? 2U : 1U});
  for (std::size_t i = 0; i < count; ++i)
    history.steps.push_back({group.numbers(join("residual_", i), shape).values,
                             group.numbers(join("guess_", i), shape).values});
  return one;
}

}  // namespace irbasis::detail
