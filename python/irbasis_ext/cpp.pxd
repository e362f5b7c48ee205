# The C++ interface, for `from irbasis_ext.cpp cimport ...`. Compile as C++17 with
# irbasis_ext.get_include() on the include path; nothing needs linking. Exceptions arrive as
# ValueError and IndexError, also out of a nogil block.

from libc.stdint cimport int64_t, uint64_t
from libcpp cimport bool as boolean
from libcpp.complex cimport complex as cpp_complex
from libcpp.string cimport string
from libcpp.vector cimport vector

ctypedef vector[double] reals
ctypedef vector[int64_t] indices
ctypedef vector[cpp_complex[double]] complexes

cdef extern from "irbasis/cython_bridge.hpp" namespace "irbasis::detail":
    void raise_python_error()

cdef extern from "irbasis.hpp" namespace "irbasis" nogil:
    string simd() except +raise_python_error

    cdef cppclass basis:
        basis()
        string statistics() except +raise_python_error const
        double Lambda() except +raise_python_error const
        double eps() except +raise_python_error const
        int dim() except +raise_python_error const
        double sl(int64_t l) except +raise_python_error const
        double ulx(int64_t l, double x) except +raise_python_error const
        double vly(int64_t l, double y) except +raise_python_error const
        double d_ulx(int64_t l, double x, int64_t order) except +raise_python_error const
        double d_vly(int64_t l, double y, int64_t order) except +raise_python_error const
        void ulx_all_l(double x, double* out) except +raise_python_error const
        void vly_all_l(double y, double* out) except +raise_python_error const
        void compute_unl_all_l(int64_t n, double complex* out) except +raise_python_error const
        reals sampling_points_x(int64_t whichl) except +raise_python_error const
        reals sampling_points_y(int64_t whichl) except +raise_python_error const
        indices sampling_points_matsubara(int64_t whichl) except +raise_python_error const

    basis load(const string& statistics, double Lambda) except +raise_python_error
    basis generate(const string& statistics, double Lambda, double eps) except +raise_python_error

    cdef cppclass finite_temp_basis:
        finite_temp_basis()
        finite_temp_basis(const string& statistics, double beta, double wmax, double eps) except +raise_python_error
        size_t size() except +raise_python_error const
        double beta() except +raise_python_error const
        double wmax() except +raise_python_error const
        double eps() except +raise_python_error const
        string statistics() except +raise_python_error const
        reals S() except +raise_python_error const
        void U(double tau, double* out) except +raise_python_error const
        void V(double omega, double* out) except +raise_python_error const
        void Uhat(int64_t n, double complex* out) except +raise_python_error const
        # Here and below, an empty `out` is given the size of the result.
        void from_poles(const reals& positions, const reals& weights, reals& out) except +raise_python_error const
        void at_tau(const reals& gl, const reals& tau, reals& out) except +raise_python_error const
        void at_matsubara(const reals& gl, const indices& n, complexes& out) except +raise_python_error const
        finite_temp_basis truncated(double eps) except +raise_python_error const
        finite_temp_basis augmented(const string& kind) except +raise_python_error const
        finite_temp_basis rescaled(double beta) except +raise_python_error const

    cdef cppclass accumulator:
        accumulator()
        accumulator(const finite_temp_basis& b) except +raise_python_error
        uint64_t count() const
        void add(double tau, double weight) except +raise_python_error
        void merge(const accumulator& other) except +raise_python_error
        void coefficients(reals& out) except +raise_python_error const

    # These four have no default constructor: hold them by pointer, or enable cpp_locals.
    cdef cppclass tau_sampling:
        tau_sampling(const finite_temp_basis& b) except +raise_python_error
        reals points() except +raise_python_error const
        double cond() except +raise_python_error const
        void evaluate(const reals& gl, reals& out) except +raise_python_error const
        void fit(const reals& values, reals& out) except +raise_python_error const

    cdef cppclass matsubara_sampling:
        matsubara_sampling(const finite_temp_basis& b, boolean positive_only) except +raise_python_error
        indices points() except +raise_python_error const
        double cond() except +raise_python_error const
        void evaluate(const complexes& gl, complexes& out) except +raise_python_error const
        void fit(const complexes& values, complexes& out) except +raise_python_error const

    cdef cppclass dlr:
        dlr(const finite_temp_basis& b) except +raise_python_error
        reals poles() except +raise_python_error const
        void from_ir(const reals& gl, reals& out) except +raise_python_error const
        void to_ir(const reals& c, reals& out) except +raise_python_error const

    cdef cppclass mesh:
        mesh(double beta, double wmax, double eps) except +raise_python_error
        reals tau() except +raise_python_error const
        indices n(const string& statistics) except +raise_python_error const
        complexes iw(const string& statistics) except +raise_python_error const
        void to_matsubara(const complexes& g_tau, const string& statistics, complexes& out) except +raise_python_error const
        void to_tau(const complexes& g_iw, const string& statistics, complexes& out) except +raise_python_error const
        void reflect(const complexes& g_tau, complexes& out) except +raise_python_error const

# The C++ object inside a Python Basis or FiniteTempBasis, without a copy. It lives as long as `owner`.
cdef extern from "irbasis/cython_bridge.hpp" namespace "irbasis::detail":
    const basis* borrow_basis(object owner) except NULL
    const finite_temp_basis* borrow_finite_temp_basis(object owner) except NULL
