/* The C interface of irbasis_ext. Link with -lirbasis_ext.
 *
 * Each function returns a status, and no exception leaves it. The names, the conventions and the
 * axes are those of the C++ and Python interfaces. `statistics` is 'F' or 'B'.
 * SPDX-License-Identifier: MIT */
#ifndef IRBASIS_H
#define IRBASIS_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/** After an error, irbasis_last_error has its text, and outputs are unspecified. */
enum { IRBASIS_OK = 0, IRBASIS_BAD_ARGUMENT = 1, IRBASIS_NO_MEMORY = 2, IRBASIS_FAILED = 3 };

/** A basis, sampler, mesh, DLR, lattice, measurement or fit. One of the wrong kind is an error. All
 * but a measurement may be shared between threads, and each outlives what it was made from. */
typedef struct irbasis_handle irbasis_handle;

enum { IRBASIS_REAL = 0, IRBASIS_COMPLEX = 1 };
enum { IRBASIS_ROW_MAJOR = 0, IRBASIS_COLUMN_MAJOR = 1 };

/** The caller's contiguous array of double or of double complex, which is never copied. The order
 * changes how it lies in memory, and not what its axes mean. */
typedef struct {
  /** The first value. */
  void* data;
  /** IRBASIS_REAL or IRBASIS_COMPLEX. */
  int type;
  /** IRBASIS_ROW_MAJOR or IRBASIS_COLUMN_MAJOR. */
  int order;
  /** The number of axes, at most 8. */
  int rank;
  /** The length of each. */
  int64_t shape[8];
} irbasis_array;

/** The version of the library, such as "1.1.0". */
const char* irbasis_version(void);

/** The text of this thread's last error. It lasts until the next one. */
const char* irbasis_last_error(void);

/** Takes the oldest warning of this thread, as "code: message"; null if there is none. The text
 * lasts until this thread asks for a warning again. */
const char* irbasis_next_warning(void);

/** The same text, but the warning stays; "" if there is none. */
const char* irbasis_peek_warning(void);

/** The most threads of one call; 0 restores the default. */
int irbasis_set_num_threads(int count);

/** Frees a handle. Null is allowed. */
void irbasis_release(irbasis_handle* handle);

/** A basis. `kernel` is "logistic", "regularized", or null for the default of the statistics. */
int irbasis_new_basis(char statistics, double beta, double wmax, double eps, const char* kernel,
                      irbasis_handle** basis);

/** A sampler in tau. With `count` = 0 it has the default points. */
int irbasis_new_tau_sampling(const irbasis_handle* basis, const double* tau, int64_t count,
                             irbasis_handle** sampling);

/** A sampler at the Matsubara indices n. With `count` = 0 it has the default points. */
int irbasis_new_matsubara_sampling(const irbasis_handle* basis, const int64_t* n, int64_t count,
                                   int positive_only, irbasis_handle** sampling);

/** A DLR. With `count` = 0 it has the default poles. */
int irbasis_new_dlr(const irbasis_handle* basis, const double* poles, int64_t count,
                    irbasis_handle** dlr);

/** A mesh: one grid in tau, and one in frequency for each statistics. */
int irbasis_new_mesh(double beta, double wmax, double eps, irbasis_handle** mesh);

/** The basis of a mesh. */
int irbasis_mesh_basis(const irbasis_handle* mesh, char statistics, irbasis_handle** basis);

/** The number of functions of a basis, points of a sampler, poles of a DLR, or closed bins of a
 * measurement. Of a mesh that of its frequencies, or with `statistics` = 0 of its times. Other
 * handles ignore `statistics`, here and below. */
int irbasis_size(const irbasis_handle* handle, char statistics, int64_t* size);

/** The times of a mesh or a sampler, the poles of a DLR, or the singular values of a basis. */
int irbasis_reals(const irbasis_handle* handle, double* values, int64_t count);

/** The Matsubara indices of a mesh or a sampler. */
int irbasis_indices(const irbasis_handle* handle, char statistics, int64_t* n, int64_t count);

/** U_l(tau), as a real row-major array of the shape (count, size). */
int irbasis_u(const irbasis_handle* basis, const double* tau, int64_t count,
              const irbasis_array* out);

/** V_l(omega), likewise. */
int irbasis_v(const irbasis_handle* basis, const double* omega, int64_t count,
              const irbasis_array* out);

/** Uhat_l(n), likewise, but complex. */
int irbasis_uhat(const irbasis_handle* basis, const int64_t* n, int64_t count,
                 const irbasis_array* out);

/** The first two belong to a sampler, the next four to a mesh, and the last two to a DLR. */
enum {
  IRBASIS_EVALUATE = 1,
  IRBASIS_FIT = 2,
  IRBASIS_TO_MATSUBARA = 3,
  IRBASIS_TO_TAU = 4,
  IRBASIS_REFLECT = 5,
  IRBASIS_MATSUBARA_SUM = 6,
  IRBASIS_FROM_IR = 7,
  IRBASIS_TO_IR = 8
};

/** Applies a transform along an axis. The Matsubara sum removes that axis. */
int irbasis_transform(const irbasis_handle* handle, int transform, char statistics,
                      const irbasis_array* values, int axis, const irbasis_array* out);

/** G at any times, from the coefficients of a basis or a DLR, or from the values on a mesh. */
int irbasis_at_tau(const irbasis_handle* handle, char statistics, const irbasis_array* values,
                   int axis, const double* tau, int64_t count, const irbasis_array* out);

/** The same at any Matsubara indices. */
int irbasis_at_matsubara(const irbasis_handle* handle, char statistics, const irbasis_array* values,
                         int axis, const int64_t* n, int64_t count, const irbasis_array* out);

/** Replaces the values by their sums over all processes, and returns 0 if it could. */
typedef int (*irbasis_reduce)(double* values, int64_t count, void* context);

/** A lattice. `h` has the shape (..., d, d), or with `is_bands` (..., bands). `overlap`, `weights`,
 * `charge` and `reduce` may be null. */
int irbasis_new_lattice(const irbasis_handle* mesh, const irbasis_array* h, int is_bands,
                        const irbasis_array* overlap, const irbasis_array* weights,
                        const irbasis_array* charge, double degeneracy, irbasis_reduce reduce,
                        void* context, irbasis_handle** lattice);

/** A lattice whose Sigma and G are matrices of m orbitals alone. Either `projectors` has the shape
 * (..., m, bands), or `orbitals` lists m rows of a matrix `h`; the other is null. */
int irbasis_new_projected_lattice(const irbasis_handle* mesh, const irbasis_array* h, int is_bands,
                                  const irbasis_array* projectors, const int64_t* orbitals,
                                  int64_t m, const irbasis_array* overlap,
                                  const irbasis_array* weights, double degeneracy,
                                  irbasis_reduce reduce, void* context, irbasis_handle** lattice);

/** G(k, i omega_n), with the frequencies first. Here and below `sigma` may be null. */
int irbasis_green(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                  const irbasis_array* out);

/** Its weighted mean over k. */
int irbasis_local_green(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                        const irbasis_array* out);

/** The number of particles. */
int irbasis_filling(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                    double* filling);

/** The mu of a filling. `guess` may be null. */
int irbasis_chemical_potential(const irbasis_handle* lattice, double filling,
                               const irbasis_array* sigma, const double* guess, double* mu);

/** The mean of h, and the interaction energy Tr Sigma G / 2. */
int irbasis_energy(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                   double* band, double* interaction);

/** -T sum_n exp(i omega_n 0+) Tr ln(-G^-1). */
int irbasis_lattice_trace_log(const irbasis_handle* lattice, double mu, const irbasis_array* sigma,
                              double* value);

/** T sum_n A B, element by element. The frequencies come first, and `out` is complex. */
int irbasis_product_sum(const irbasis_handle* mesh, const irbasis_array* a, const irbasis_array* b,
                        char statistics, const irbasis_array* out);

/** T sum_n exp(i omega_n 0+) ln det(1 + x), on the last two axes. Likewise. */
int irbasis_trace_log(const irbasis_handle* mesh, const irbasis_array* x, char statistics,
                      const irbasis_array* out);

/** A Monte Carlo measurement of so many components. */
int irbasis_new_measurement(const irbasis_handle* basis, int64_t components,
                            irbasis_handle** measurement);

/** Adds one sample to a component, which counts from 0. It neither allocates nor locks. */
int irbasis_add(irbasis_handle* measurement, double tau, double real_weight,
                double imaginary_weight, int64_t component);

/** Ends the open bin. */
int irbasis_close_bin(irbasis_handle* measurement, double normalisation);

/** Appends the bins of an independent run. */
int irbasis_merge(irbasis_handle* measurement, const irbasis_handle* other);

/** The state of a measurement, to send or to checkpoint. With a null `bytes` it only sets `size`.
 */
int irbasis_to_bytes(const irbasis_handle* measurement, void* bytes, int64_t capacity,
                     int64_t* size);

/** The measurement that those bytes hold. */
int irbasis_from_bytes(const void* bytes, int64_t size, irbasis_handle** measurement);

/** The fit of the closed bins. `moments` is null, or has the shape (count, components). */
int irbasis_new_fit(const irbasis_handle* measurement, const irbasis_array* moments,
                    irbasis_handle** fit);

/** G(tau) of a fit and its standard errors, each of the shape (count, components). */
int irbasis_fit_at_tau(const irbasis_handle* fit, const double* tau, int64_t count,
                       const irbasis_array* values, const irbasis_array* errors);

/** The same at Matsubara indices. */
int irbasis_fit_at_matsubara(const irbasis_handle* fit, const int64_t* n, int64_t count,
                             const irbasis_array* values, const irbasis_array* errors);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
