// The C interface, as calls of the C++ one.
#include "boundary.hpp"
#include "fortran_texts.hpp"

using namespace irbasis;
using namespace irbasis::detail::boundary;

namespace {

/// `call(object, statistics...)` for whichever can be evaluated off its grid.
template <class Call>
void with_series(const irbasis_handle* handle, char statistics, const Call& call) {
  if (const auto* b = held<finite_temp_basis>(handle)) return call(*b);
  if (const auto* poles = held<dlr>(handle)) return call(*poles);
  if (const auto* grids = held<mesh>(handle)) return call(*grids, statistics_of(statistics));
  refuse(handle, "basis, DLR or mesh");
}

template <class Call>
void with_sampler(const irbasis_handle* handle, const Call& call) {
  if (const auto* times = held<tau_sampling>(handle)) return call(*times);
  call(object_in<matsubara_sampling>("sampler", handle));
}

template <class Sampling>
Sampling with_warnings(Sampling sampling) {
  for (const std::string& text : sampling.warnings()) detail::warn("conditioning", text);
  return sampling;
}

std::vector<double> reals_in(const irbasis_handle* handle) {
  if (const auto* b = held<finite_temp_basis>(handle)) return b->S();
  if (const auto* times = held<tau_sampling>(handle)) return times->points();
  if (const auto* poles = held<dlr>(handle)) return poles->poles();
  if (const auto* levels = held<bath_result>(handle)) return levels->sites().first;
  return object_in<mesh>("basis, sampler in tau, DLR, bath or mesh", handle).tau();
}

const std::vector<std::int64_t>& indices_in(const irbasis_handle* handle, char statistics) {
  if (const auto* grids = held<mesh>(handle)) return grids->n(statistics_of(statistics));
  return object_in<matsubara_sampling>("mesh or sampler in frequency", handle).points();
}

optional_values optional_of(const char* name, const irbasis_array* given) {
  return given != nullptr ? optional_values(input_of(name, given)) : optional_values();
}

lattice_options options_of(const irbasis_array* overlap, const irbasis_array* weights,
                           double degeneracy, irbasis_reduce reduce, void* context) {
  lattice_options options{
      optional_of("overlap", overlap), optional_of("weights", weights), {}, degeneracy, {}};
  if (reduce != nullptr)
    options.reduce = [reduce, context](std::vector<double>& sums) {
      if (const int status = reduce(sums.data(), int64_t(sums.size()), context); status != 0)
        throw std::runtime_error(detail::join("reduce returned ", status));
    };
  return options;
}

lattice lattice_of(const irbasis_handle* grids, const irbasis_array* h, int is_bands,
                   const lattice_options& options) {
  const auto& own = object_in<mesh>("mesh", grids);
  return is_bands != 0 ? lattice::from_bands(own, input_of("h", h), options)
                       : lattice(own, input_of("h", h), options);
}

}  // namespace

const char* irbasis_version() { return IRBASIS_VERSION; }

const char* irbasis_last_error() { return last_error; }

const char* irbasis_peek_warning() {
  thread_local char text[1024];
  const std::vector<warning>& pending = detail::pending_warnings();
  if (pending.empty()) return "";
  std::snprintf(text, sizeof text, "%s: %s", pending[0].code.c_str(), pending[0].message.c_str());
  return text;
}

const char* irbasis_next_warning() {
  std::vector<warning>& pending = detail::pending_warnings();
  if (pending.empty()) return nullptr;
  const char* const text = irbasis_peek_warning();
  pending.erase(pending.begin());
  return text;
}

int irbasis_set_warning_handler(irbasis_warning_handler handler, void* context) {
  return guarded([&] {
    const auto pass_on = [handler, context](const warning& one) {
      if (handler(one.code.c_str(), one.message.c_str(), context) != 0)
        throw std::runtime_error(one.code + ": " + one.message);
    };
    set_warning_handler(handler != nullptr ? warning_handler(pass_on) : warning_handler());
  });
}

const char* irbasis_in_fortran_order(const char* text) {
  thread_local char turned[sizeof last_error];
  const int status = guarded([&] {
    std::snprintf(turned, sizeof turned, "%s",
                  in_fortran_order(text != nullptr ? text : "").c_str());
  });
  return status == IRBASIS_OK ? turned : last_error;
}

int irbasis_set_num_threads(int count) {
  return guarded([&] { set_num_threads(count); });
}

void irbasis_release(irbasis_handle* handle) { delete handle; }

int irbasis_new_basis(char statistics, double beta, double wmax, double eps, const char* kernel,
                      irbasis_handle** basis) {
  return create(basis, [&] {
    return finite_temp_basis(statistics_of(statistics), beta, wmax, eps,
                             kernel != nullptr ? kernel : "");
  });
}

int irbasis_new_tau_sampling(const irbasis_handle* basis, const double* tau, int64_t count,
                             irbasis_handle** sampling) {
  return create(sampling, [&] {
    const auto& b = object_in<finite_temp_basis>("basis", basis);
    return with_warnings(count == 0 ? tau_sampling(b)
                                    : tau_sampling(b, points_of("tau", tau, count)));
  });
}

int irbasis_new_matsubara_sampling(const irbasis_handle* basis, const int64_t* n, int64_t count,
                                   int positive_only, irbasis_handle** sampling) {
  return create(sampling, [&] {
    const auto& b = object_in<finite_temp_basis>("basis", basis);
    return with_warnings(count == 0
                             ? matsubara_sampling(b, positive_only != 0)
                             : matsubara_sampling(b, points_of("n", n, count), positive_only != 0));
  });
}

int irbasis_new_dlr(const irbasis_handle* basis, const double* poles, int64_t count,
                    irbasis_handle** dlr) {
  return create(dlr, [&] {
    const auto& b = object_in<finite_temp_basis>("basis", basis);
    return count == 0 ? irbasis::dlr(b) : irbasis::dlr(b, points_of("poles", poles, count));
  });
}

int irbasis_new_mesh(double beta, double wmax, double eps, irbasis_handle** mesh) {
  return create(mesh, [&] { return irbasis::mesh(beta, wmax, eps); });
}

int irbasis_mesh_basis(const irbasis_handle* mesh, char statistics, irbasis_handle** basis) {
  return create(basis, [&] {
    return object_in<irbasis::mesh>("mesh", mesh).basis(statistics_of(statistics));
  });
}

int irbasis_size(const irbasis_handle* handle, char statistics, int64_t* size) {
  return guarded([&] {
    if (held<lattice>(handle) != nullptr || held<fit_result>(handle) != nullptr ||
        held<mixer>(handle) != nullptr)
      refuse(handle, "basis, sampler, DLR, mesh, measurement or bath");
    const auto* run = held<measurement>(handle);
    const bool has_indices = held<matsubara_sampling>(handle) != nullptr ||
                             (held<mesh>(handle) != nullptr && statistics != 0);
    required("size", size) = int64_t(run != nullptr ? run->bins()
                                     : has_indices  ? indices_in(handle, statistics).size()
                                                    : reals_in(handle).size());
  });
}

int irbasis_reals(const irbasis_handle* handle, double* values, int64_t count) {
  return guarded([&] { copy_out(reals_in(handle), values, count); });
}

int irbasis_indices(const irbasis_handle* handle, char statistics, int64_t* n, int64_t count) {
  return guarded([&] { copy_out(indices_in(handle, statistics), n, count); });
}

int irbasis_u(const irbasis_handle* basis, const double* tau, int64_t count,
              const irbasis_array* out) {
  return guarded([&] {
    object_in<finite_temp_basis>("basis", basis)
        .U(points_of("tau", tau, count), output_of("out", out));
  });
}

int irbasis_v(const irbasis_handle* basis, const double* omega, int64_t count,
              const irbasis_array* out) {
  return guarded([&] {
    object_in<finite_temp_basis>("basis", basis)
        .V(points_of("omega", omega, count), output_of("out", out));
  });
}

int irbasis_uhat(const irbasis_handle* basis, const int64_t* n, int64_t count,
                 const irbasis_array* out) {
  return guarded([&] {
    object_in<finite_temp_basis>("basis", basis)
        .Uhat(points_of("n", n, count), output_of("out", out));
  });
}

int irbasis_transform(const irbasis_handle* handle, int transform, char statistics,
                      const irbasis_array* values, int axis, const irbasis_array* out) {
  return guarded([&] {
    const input in = input_of("values", values);
    const output to = output_of("out", out);
    const auto grids = [&]() -> const mesh& { return object_in<mesh>("mesh", handle); };
    switch (transform) {
      case IRBASIS_EVALUATE:
        return with_sampler(handle, [&](const auto& sampler) { sampler.evaluate(in, to, axis); });
      case IRBASIS_FIT:
        return with_sampler(handle, [&](const auto& sampler) { sampler.fit(in, to, axis); });
      case IRBASIS_TO_MATSUBARA:
        return grids().to_matsubara(in, statistics_of(statistics), to, axis);
      case IRBASIS_TO_TAU:
        return grids().to_tau(in, statistics_of(statistics), to, axis);
      case IRBASIS_REFLECT:
        return grids().reflect(in, to, axis);
      case IRBASIS_MATSUBARA_SUM:
        return grids().matsubara_sum(in, statistics_of(statistics), to, axis);
      case IRBASIS_FROM_IR:
        return object_in<dlr>("DLR", handle).from_ir(in, to, axis);
      case IRBASIS_TO_IR:
        return object_in<dlr>("DLR", handle).to_ir(in, to, axis);
      default:
        detail::fail("transform = ", transform, " is none of IRBASIS_EVALUATE to IRBASIS_TO_IR");
    }
  });
}

int irbasis_at_tau(const irbasis_handle* handle, char statistics, const irbasis_array* values,
                   int axis, const double* tau, int64_t count, const irbasis_array* out) {
  return guarded([&] {
    with_series(handle, statistics, [&](const auto& object, auto... kind) {
      object.at_tau(input_of("values", values), points_of("tau", tau, count), kind...,
                    output_of("out", out), axis);
    });
  });
}

int irbasis_at_matsubara(const irbasis_handle* handle, char statistics, const irbasis_array* values,
                         int axis, const int64_t* n, int64_t count, const irbasis_array* out) {
  return guarded([&] {
    with_series(handle, statistics, [&](const auto& object, auto... kind) {
      object.at_matsubara(input_of("values", values), points_of("n", n, count), kind...,
                          output_of("out", out), axis);
    });
  });
}

int irbasis_new_lattice(const irbasis_handle* mesh, const irbasis_array* h, int is_bands,
                        const irbasis_array* overlap, const irbasis_array* weights,
                        const irbasis_array* charge, double degeneracy, irbasis_reduce reduce,
                        void* context, irbasis_handle** lattice) {
  return create(lattice, [&] {
    lattice_options options = options_of(overlap, weights, degeneracy, reduce, context);
    options.charge = optional_of("charge", charge);
    return lattice_of(mesh, h, is_bands, options);
  });
}

int irbasis_new_projected_lattice(const irbasis_handle* mesh, const irbasis_array* h, int is_bands,
                                  const irbasis_array* projectors, const int64_t* orbitals,
                                  int64_t m, const irbasis_array* overlap,
                                  const irbasis_array* weights, double degeneracy,
                                  irbasis_reduce reduce, void* context, irbasis_handle** lattice) {
  return create(lattice, [&] {
    lattice_options options = options_of(overlap, weights, degeneracy, reduce, context);
    options.projectors = optional_of("projectors", projectors);
    if (orbitals != nullptr)
      options.orbitals = detail::as_list("orbitals", points_of("orbitals", orbitals, m));
    if (!options.projectors && options.orbitals.empty())
      detail::fail("give projectors, or at least one of the orbitals");
    return lattice_of(mesh, h, is_bands, options);
  });
}

int irbasis_green(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                  const irbasis_array* out) {
  return guarded([&] {
    object_in<irbasis::lattice>("lattice", lattice)
        .green(mu, sigma_of(sigma), output_of("out", out));
  });
}

int irbasis_local_green(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                        const irbasis_array* out) {
  return guarded([&] {
    object_in<irbasis::lattice>("lattice", lattice)
        .local_green(mu, sigma_of(sigma), output_of("out", out));
  });
}

int irbasis_filling(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                    double* filling) {
  return guarded([&] {
    required("filling", filling) =
        object_in<irbasis::lattice>("lattice", lattice).filling(mu, sigma_of(sigma));
  });
}

int irbasis_chemical_potential(const irbasis_handle* lattice, double filling,
                               const irbasis_array* sigma, const double* guess, double* mu) {
  return guarded([&] {
    required("mu", mu) =
        object_in<irbasis::lattice>("lattice", lattice)
            .chemical_potential(filling, sigma_of(sigma),
                                guess != nullptr ? std::optional(*guess) : std::nullopt);
  });
}

int irbasis_energy(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                   double* band, double* interaction) {
  return guarded([&] {
    const auto both = object_in<irbasis::lattice>("lattice", lattice).energy(mu, sigma_of(sigma));
    required("band", band) = both.first;
    required("interaction", interaction) = both.second;
  });
}

int irbasis_lattice_trace_log(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                              double* value) {
  return guarded([&] {
    required("value", value) =
        object_in<irbasis::lattice>("lattice", lattice).trace_log(mu, sigma_of(sigma));
  });
}

int irbasis_product_sum(const irbasis_handle* mesh, const irbasis_array* a, const irbasis_array* b,
                        char statistics, const irbasis_array* out) {
  return guarded([&] {
    product_sum(object_in<irbasis::mesh>("mesh", mesh), input_of("a", a), input_of("b", b),
                statistics_of(statistics), output_of("out", out));
  });
}

int irbasis_trace_log(const irbasis_handle* mesh, const irbasis_array* x, char statistics,
                      const irbasis_array* out) {
  return guarded([&] {
    trace_log(object_in<irbasis::mesh>("mesh", mesh), input_of("x", x), statistics_of(statistics),
              output_of("out", out));
  });
}

int irbasis_new_measurement(const irbasis_handle* basis, int64_t components,
                            irbasis_handle** measurement) {
  return create(measurement, [&] {
    return irbasis::measurement(object_in<finite_temp_basis>("basis", basis),
                                {detail::checked_count("components", components)});
  });
}

int irbasis_add(irbasis_handle* measurement, double tau, double real_weight,
                double imaginary_weight, int64_t component) {
  return guarded([&] {
    auto& run = object_in<irbasis::measurement>("measurement", measurement);
    if (component < 0) detail::fail("component = ", component, " is before the first");
    if (imaginary_weight == 0)
      run.add(tau, real_weight, component);
    else
      run.add(tau, complex(real_weight, imaginary_weight), component);
  });
}

int irbasis_close_bin(irbasis_handle* measurement, double normalisation) {
  return guarded([&] {
    object_in<irbasis::measurement>("measurement", measurement).close_bin(normalisation);
  });
}

int irbasis_merge(irbasis_handle* measurement, const irbasis_handle* other) {
  return guarded([&] {
    object_in<irbasis::measurement>("measurement", measurement)
        .merge(object_in<irbasis::measurement>("measurement", other));
  });
}

int irbasis_to_bytes(const irbasis_handle* measurement, void* bytes, int64_t capacity,
                     int64_t* size) {
  return guarded([&] {
    const std::string state = to_bytes(object_in<irbasis::measurement>("measurement", measurement));
    required("size", size) = int64_t(state.size());
    if (bytes == nullptr) return;
    if (capacity < *size)
      detail::fail("capacity = ", capacity, " is below the ", *size, " bytes of the state");
    state.copy(static_cast<char*>(bytes), state.size());
  });
}

int irbasis_from_bytes(const void* bytes, int64_t size, irbasis_handle** measurement) {
  return create(measurement, [&] {
    const char& first = required("bytes", static_cast<const char*>(bytes));
    return from_bytes<irbasis::measurement>({&first, detail::checked_count("size", size)});
  });
}

int irbasis_new_fit(const irbasis_handle* measurement, const irbasis_array* moments,
                    irbasis_handle** fit) {
  return create(fit, [&] {
    std::vector<optional_values> known;
    if (moments != nullptr) {
      const auto all = layout_of<const double>("moments", moments);
      if (all.shape.empty())
        detail::fail("moments has no axis; give (count) or (count, components)");
      for (auto row = all.without(0); known.size() < all.shape[0]; row.data += all.strides[0])
        known.emplace_back(input(row));
    }
    fit_result result = object_in<irbasis::measurement>("measurement", measurement).fit(known);
    issue_mild(result.doubts());
    return result;
  });
}

int irbasis_fit_at_tau(const irbasis_handle* fit, const double* tau, int64_t count,
                       const irbasis_array* values, const irbasis_array* errors) {
  return guarded([&] {
    object_in<fit_result>("fit", fit)
        .at_tau(points_of("tau", tau, count), output_of("values", values),
                output_of("errors", errors));
  });
}

int irbasis_fit_at_matsubara(const irbasis_handle* fit, const int64_t* n, int64_t count,
                             const irbasis_array* values, const irbasis_array* errors) {
  return guarded([&] {
    object_in<fit_result>("fit", fit)
        .at_matsubara(points_of("n", n, count), output_of("values", values),
                      output_of("errors", errors));
  });
}
