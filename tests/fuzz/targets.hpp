// What the fuzzer and the seeded tests do to a stored state: open it as every type, and use it.
#pragma once

#include <string>
#include <vector>

#include "irbasis.hpp"

namespace fuzz {

/// A basis in the layout of irbasis 1.x, on one section.
inline std::string version_one_seed() {
  irbasis::detail::memory_store state;
  const irbasis::detail::group_writer group(state, "basis");
  group.number("info/Lambda", 1e-8);
  group.count("info/dim", 2);
  group.count("info/statistics", 1);
  group.numbers("sl", {1, 1e-9});
  for (const char* name : {"ulx", "vly"}) {
    group.group(name).count("ns", 1);
    group.group(name).count("np", 2);
    group.group(name).numbers("section_edges", {0, 1});
    group.group(name).numbers("data", {2, 1, 2}, {std::sqrt(0.5), 0, 0, std::sqrt(1.5)});
  }
  return irbasis::detail::encode(state);
}

/// The smallest state of each type.
inline std::vector<std::string> seeds() {
  const auto b = irbasis::from_bytes<irbasis::basis>(version_one_seed());
  const auto basis = irbasis::finite_temp_basis::from_basis(b, 1);
  irbasis::fit_options options;
  options.tau = {0, 0.5, 1};
  return {version_one_seed(),
          to_bytes(irbasis::generate("B", 0.1, 0.1)),
          to_bytes(basis.augmented("tau_linear")),
          to_bytes(irbasis::tau_sampling(basis)),
          to_bytes(irbasis::matsubara_sampling(basis)),
          to_bytes(irbasis::mesh::from_basis(basis)),
          to_bytes(irbasis::dlr(basis)),
          to_bytes(irbasis::accumulator(basis)),
          to_bytes(irbasis::measurement(irbasis::finite_temp_basis("F", 1, 0.1, 0.1), {2})),
          to_bytes(fit(basis, options.tau, options).labelled({"a"}, {"b"}))};
}

template <class T, class Use>
bool opens(const std::string& bytes, const Use& use) {
  try {
    use(irbasis::from_bytes<T>(bytes));
    return true;
  } catch (const irbasis::error&) {
    return false;
  }
}

/// Whether `bytes`, once their checksum is mended, give a working object. Only an `irbasis::error`
/// may stop them.
inline bool open_state(std::string bytes) {
  using namespace irbasis;
  bytes.resize(std::max<std::size_t>(bytes.size() / 8, 1) * 8 - 8);
  detail::append_word(bytes, detail::checksum(bytes));
  return opens<basis>(bytes,
                      [](const basis& b) {
                        b.ulx_all_l({-1, 0, 1e-9, 1});
                        b.compute_unl({0, 300, 1 << 30});
                        b.check_ulx();
                        b.check_vly();
                        verify(b);
                        to_bytes(b);
                        b.sampling_points_y(-1);
                        b.sampling_points_matsubara(-1);
                      }) ||
         opens<finite_temp_basis>(
             bytes, [](const finite_temp_basis& b) { tau_sampling(b.truncated(0.5)).cond(); }) ||
         opens<tau_sampling>(bytes, [](const tau_sampling& s) { s.fit(s.points()); }) ||
         opens<matsubara_sampling>(
             bytes, [](const matsubara_sampling& s) { s.evaluate(s.basis().S()); }) ||
         opens<mesh>(bytes, [](const mesh& m) { m.convolve(m.tau(), m.tau(), "B"); }) ||
         opens<dlr>(bytes, [](const dlr& d) { d.at_tau(d.from_ir(d.basis().S()), 0); }) ||
         opens<accumulator>(bytes, [](const accumulator& a) { a.coefficients<complex>(); }) ||
         opens<measurement>(bytes, [](measurement m) { m.close_bin(1); }) ||
         opens<fit_result>(bytes, [](const fit_result& r) {
           r.at_matsubara(0);
           r.covariance<complex>();
           r.warnings();
         });
}

}  // namespace fuzz
