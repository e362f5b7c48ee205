/* The C interface in both orders, and its refusals. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "irbasis.h"

#define EXPECT(condition) \
  if (!(condition)) return printf("line %d: %s\n", __LINE__, irbasis_last_error())

static int refuse(const char* code, const char* message, void* count) {
  ++*(int*)count;
  return strcmp(code, "instability") == 0 && strlen(message) > 0;
}

int main(void) {
  irbasis_handle *mesh, *none;
  int64_t count, times, n[100];
  double tau[100];
  double complex g[200], found[200];
  EXPECT(irbasis_new_mesh(10, 4, 1e-12, &mesh) == IRBASIS_OK);
  EXPECT(irbasis_size(mesh, 'F', &count) + irbasis_size(mesh, 0, &times) == 0);
  EXPECT(irbasis_indices(mesh, 'F', n, count) + irbasis_reals(mesh, tau, times) == 0);
  for (int order = IRBASIS_ROW_MAJOR; order <= IRBASIS_COLUMN_MAJOR; ++order) {
    const irbasis_array in = {g, IRBASIS_COMPLEX, order, 2, {count, 2}};
    const irbasis_array out = {found, IRBASIS_COMPLEX, order, 2, {times, 2}};
    for (int k = 0; k < 2 * count; ++k)
      g[k] = 1 / (I * acos(-1) * (2 * n[order ? k % count : k / 2] + 1) / 10 -
                  (order ? k / count : k % 2));
    EXPECT(irbasis_transform(mesh, IRBASIS_TO_TAU, 'F', &in, 0, &out) == IRBASIS_OK);
    EXPECT(cabs(found[order ? times + 3 : 7] + exp(-tau[3]) / (1 + exp(-10))) < 1e-11);

    irbasis_array broken = in;
    broken.data = NULL;
    EXPECT(irbasis_transform(mesh, IRBASIS_TO_TAU, 'F', &broken, 0, &out) == IRBASIS_BAD_ARGUMENT);
    broken.rank = 9;
    EXPECT(irbasis_transform(mesh, IRBASIS_TO_TAU, 'F', &broken, 0, &out) == IRBASIS_BAD_ARGUMENT);
    EXPECT(irbasis_transform(mesh, IRBASIS_TO_TAU, 'F', &in, 1, &out) == IRBASIS_BAD_ARGUMENT);
    EXPECT(irbasis_transform(mesh, IRBASIS_TO_TAU, 'X', &in, 0, &out) == IRBASIS_BAD_ARGUMENT);
    EXPECT(irbasis_transform(mesh, IRBASIS_TO_TAU, 0, &in, 0, &out) == IRBASIS_BAD_ARGUMENT);
    EXPECT(irbasis_transform(mesh, 99, 'F', &in, 0, &out) == IRBASIS_BAD_ARGUMENT);
    EXPECT(irbasis_transform(mesh, IRBASIS_FIT, 'F', &in, 0, &out) == IRBASIS_BAD_ARGUMENT);
    EXPECT(strstr(irbasis_last_error(), "is a mesh, where a sampler") != NULL);
    EXPECT(strcmp(irbasis_in_fortran_order("at k-point (0, 3) in orbital 0, of shape (2, 5)"),
                  "at k-point (4, 1) in orbital 1, of shape (5, 2)") == 0);
  }
  EXPECT(irbasis_reals(mesh, tau, times - 1) == IRBASIS_BAD_ARGUMENT);
  EXPECT(irbasis_size(NULL, 0, &count) == IRBASIS_BAD_ARGUMENT);
  EXPECT(irbasis_from_bytes(tau, 80, &none) == IRBASIS_BAD_ARGUMENT && none == NULL);

  int heard = 0;
  double chi0 = 0.25, u = 2, chi;
  const irbasis_array bare = {&chi0, IRBASIS_REAL, IRBASIS_ROW_MAJOR, 0, {0}};
  const irbasis_array vertex = {&u, IRBASIS_REAL, IRBASIS_ROW_MAJOR, 0, {0}};
  const irbasis_array sum = {&chi, IRBASIS_REAL, IRBASIS_ROW_MAJOR, 0, {0}};
  EXPECT(irbasis_set_warning_handler(refuse, &heard) == IRBASIS_OK);
  EXPECT(irbasis_screen(&bare, &vertex, 0, &sum) == IRBASIS_OK && fabs(chi - 0.5) < 1e-15);
  u = 5;
  EXPECT(irbasis_screen(&bare, &vertex, 0, &sum) == IRBASIS_FAILED && heard == 1);
  EXPECT(irbasis_mixer_reset(mesh) == IRBASIS_BAD_ARGUMENT);
  EXPECT(irbasis_screened_interaction(mesh, &bare, NULL, 1, NULL, 0, NULL, &sum, NULL) ==
         IRBASIS_BAD_ARGUMENT);
  EXPECT(irbasis_next_warning() == NULL);
  irbasis_release(mesh);
  irbasis_release(NULL);
  return 0;
}
