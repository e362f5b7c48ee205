// The C interface to the steps of a solver's loop: diagrams, mixing, baths and cooling.
#include "boundary.hpp"

using namespace irbasis;
using namespace irbasis::detail::boundary;

namespace {

fft_function fft_of(irbasis_fft fft, void* context) {
  if (fft == nullptr) return {};
  return [fft, context](complex* values, std::size_t count, const shape_type& grid, int sign) {
    const std::vector<int> sides(grid.begin(), grid.end());
    if (const int status = fft(values, int(count), sides.data(), int(sides.size()), sign, context);
        status != 0)
      throw std::runtime_error(detail::join("fft returned ", status));
  };
}

interactions interactions_of(const char* name, const irbasis_interaction* given, int64_t count) {
  interactions all;
  for (std::size_t i = 0;
       i < detail::checked_count(detail::join("the count of ", name).c_str(), count); ++i)
    all.push_back({(&required(name, given))[i].weight, input_of(name, &given[i].u)});
  return all;
}

const char* channel_of(const char* channel) { return channel != nullptr ? channel : "ph"; }

}  // namespace

int irbasis_convolve(const irbasis_handle* mesh, const irbasis_array* a_tau,
                     const irbasis_array* b_tau, char statistics, int matrix,
                     const irbasis_array* out) {
  return guarded([&] {
    object_in<irbasis::mesh>("mesh", mesh)
        .convolve(input_of("a_tau", a_tau), input_of("b_tau", b_tau), statistics_of(statistics),
                  output_of("out", out), 0, matrix_axes(matrix != 0));
  });
}

int irbasis_moments(const irbasis_handle* mesh, const irbasis_array* g_iw, char statistics,
                    const irbasis_array* out) {
  return guarded([&] {
    const int64_t count = required("out", out).rank > 0 ? out->shape[0] : 1;
    object_in<irbasis::mesh>("mesh", mesh)
        .moments(input_of("g_iw", g_iw), statistics_of(statistics), output_of("out", out), count);
  });
}

int irbasis_transfer(const irbasis_handle* mesh, const irbasis_array* values_iw, char statistics,
                     const irbasis_handle* new_mesh, int matrix, const irbasis_array* out) {
  return guarded([&] {
    transfer(object_in<irbasis::mesh>("mesh", mesh), input_of("values_iw", values_iw),
             statistics_of(statistics), object_in<irbasis::mesh>("mesh", new_mesh),
             output_of("out", out), matrix != 0);
  });
}

int irbasis_screen(const irbasis_array* chi0, const irbasis_array* u, int matrix,
                   const irbasis_array* out) {
  return guarded([&] {
    screen(input_of("chi0", chi0), input_of("u", u), output_of("out", out),
           matrix_axes(matrix != 0));
  });
}

int irbasis_bubble(const irbasis_handle* mesh, const irbasis_array* g, const irbasis_array* g2,
                   const char* channel, int density, irbasis_fft fft, void* context,
                   const irbasis_array* out) {
  return guarded([&] {
    bubble(object_in<irbasis::mesh>("mesh", mesh), input_of("g", g),
           input_of("g2", g2 != nullptr ? g2 : g), fft_of(fft, context), output_of("out", out),
           channel_of(channel), density != 0);
  });
}

int irbasis_screened_interaction(const irbasis_handle* mesh, const irbasis_array* chi0,
                                 const irbasis_interaction* u, int64_t count,
                                 const irbasis_interaction* second_order, int64_t second_count,
                                 const double* limit, const irbasis_array* out, double* stoner) {
  return guarded([&] {
    const double found =
        screened_interaction(object_in<irbasis::mesh>("mesh", mesh), input_of("chi0", chi0),
                             interactions_of("u", u, count), output_of("out", out),
                             {interactions_of("second_order", second_order, second_count),
                              limit != nullptr ? std::optional(*limit) : std::nullopt});
    if (stoner != nullptr) *stoner = found;
  });
}

int irbasis_exchange(const irbasis_handle* mesh, const irbasis_array* w, const irbasis_array* g,
                     const char* channel, irbasis_fft fft, void* context,
                     const irbasis_array* out) {
  return guarded([&] {
    exchange(object_in<irbasis::mesh>("mesh", mesh), input_of("w", w), input_of("g", g),
             fft_of(fft, context), output_of("out", out), channel_of(channel));
  });
}

int irbasis_new_mixer(int64_t depth, double damping, irbasis_handle** mixer) {
  return create(mixer, [&] { return irbasis::mixer(depth, damping); });
}

int irbasis_mixer_step(irbasis_handle* mixer, const irbasis_array* x, const irbasis_array* fresh,
                       const irbasis_array* out) {
  return guarded([&] {
    object_in<irbasis::mixer>("mixer", mixer)
        .step(input_of("x", x), input_of("new", fresh), output_of("out", out));
  });
}

int irbasis_mixer_reset(irbasis_handle* mixer) {
  return guarded([&] { object_in<irbasis::mixer>("mixer", mixer).reset(); });
}

int irbasis_new_bath(const irbasis_handle* mesh, const irbasis_array* delta_iw, int64_t poles,
                     int64_t sites, double eps, const int64_t* n, const double* weight,
                     int64_t count, irbasis_handle** bath) {
  return create(bath, [&] {
    bath_options options;
    if (poles != 0) options.poles = poles;
    if (sites != 0) options.sites = sites;
    if (eps != 0) options.eps = eps;
    if (n != nullptr) options.n = detail::as_list("n", points_of("n", n, count));
    if (weight != nullptr)
      options.weight = detail::as_list("weight", points_of("weight", weight, count));
    bath_result found = irbasis::bath(object_in<irbasis::mesh>("mesh", mesh),
                                      input_of("delta_iw", delta_iw), options);
    issue_mild(found.doubts);
    return found;
  });
}

int irbasis_bath_sites(const irbasis_handle* bath, double* energies, int64_t count,
                       const irbasis_array* couplings, double* error) {
  return guarded([&] {
    const auto& found = object_in<bath_result>("bath", bath);
    const auto [levels, strengths] = found.sites();
    copy_out(levels, energies, count);
    const bool is_complex =
        std::any_of(strengths.begin(), strengths.end(), [](complex v) { return v.imag() != 0; });
    detail::deliver(strengths, is_complex, output_of("couplings", couplings));
    if (error != nullptr) *error = found.error;
  });
}
