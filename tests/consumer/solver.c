/* The C interface in both orders, and its refusals. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "irbasis.h"

#define EXPECT(condition) \
  if (!(condition)) return printf("line %d: %s\n", __LINE__, irbasis_last_error())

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
  }
  EXPECT(irbasis_reals(mesh, tau, times - 1) == IRBASIS_BAD_ARGUMENT);
  EXPECT(irbasis_size(NULL, 0, &count) == IRBASIS_BAD_ARGUMENT);
  EXPECT(irbasis_from_bytes(tau, 80, &none) == IRBASIS_BAD_ARGUMENT && none == NULL);
  EXPECT(irbasis_next_warning() == NULL);
  irbasis_release(mesh);
  irbasis_release(NULL);
  return 0;
}
