"""The paper's second example: the first u_l(x) and v_l(y), at Lambda = 1000."""

import irbasis_ext as ir
import matplotlib.pyplot as plt

b = ir.load("F", 1000.0)
ir.plot_basis(b, count=3)
plt.savefig("basis_functions.png", dpi=110)
print("u_2(1) =", b.ulx(2, 1.0))
print("v_2(0) =", b.vly(2, 0.0))
