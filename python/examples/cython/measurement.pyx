# distutils: language = c++
"""A Monte Carlo measurement loop that runs without the GIL, on a basis that Python made."""

from libc.math cimport exp
from libcpp.random cimport mt19937, uniform_real_distribution
from libcpp.vector cimport vector

from irbasis_ext.cpp cimport accumulator, basis, borrow_basis, borrow_finite_temp_basis, finite_temp_basis


def measure(owner, double energy, long steps, unsigned seed):
    """G_l of one level, from a Metropolis walk in tau with the weight exp(-energy tau)."""
    cdef const finite_temp_basis* b = borrow_finite_temp_basis(owner)
    cdef accumulator total = accumulator(b[0])
    cdef mt19937 engine = mt19937(seed)
    cdef uniform_real_distribution[double] uniform = uniform_real_distribution[double](0, 1)
    cdef double beta = b.beta(), tau = 0, proposal
    # The integral of G over tau, shared among the steps.
    cdef double weight = -(1 - exp(-beta * energy)) / (energy * (1 + exp(-beta * energy)) * steps)
    cdef vector[double] gl
    cdef long step
    with nogil:
        for step in range(steps):
            proposal = beta * uniform(engine)
            if uniform(engine) < exp(-energy * (proposal - tau)):
                tau = proposal
            total.add(tau, weight)
        total.coefficients(gl)
    return gl


def sum_of_values(owner, int l, const double[:] x):
    """The sum of u_l over the points x, for a dimensionless basis."""
    cdef const basis* b = borrow_basis(owner)
    cdef double total = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(x.shape[0]):
            total += b.ulx(l, x[i])
    return total
