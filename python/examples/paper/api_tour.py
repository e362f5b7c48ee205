"""The paper's first example: the interface of the dimensionless basis, at Lambda = 1000."""

import irbasis_ext as ir
import numpy as np

b = ir.load("F", 1000.0)
print("dim =", b.dim())
print(f"{'l':>3}", *(f"{name:>13}" for name in ["s_l", "u_l(1)", "v_l(1)", "u'", "u''", "u'''"]))
for l in range(b.dim()):
    row = [b.sl(l), b.ulx(l, 1.0), b.vly(l, 1.0), *(b.d_ulx(l, 1.0, order) for order in (1, 2, 3))]
    print(f"{l:3}", *(f"{value:13.6e}" for value in row))

unl = b.compute_unl(np.arange(1000))
print("s_0 =", b.sl(0))
print("u_0(1) =", b.ulx(0, 1.0))
print("Im u_(0,0) =", unl[0, 0].imag)
print("Im u_(999,0) =", unl[999, 0].imag)
