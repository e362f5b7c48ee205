// The product of two fields at each r and tau, summed over the orbitals that they share.
#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "../numeric/lane_matrices.hpp"
#include "planes.hpp"

namespace irbasis::detail {

/// A factor of a product, or its result.
struct leg {
  /// One letter for each orbital index, as in "abcd" for the entry [ab, cd].
  std::string_view indices;
  /// Whether it is taken at -r and beta - tau.
  bool is_reversed = false;
};

/// result = factor times the sum, over the letters that the result lacks, of first times second.
class contraction {
 public:
  contraction(std::size_t orbitals, leg first, leg second, leg result, double factor)
      : orbitals_(orbitals), legs_{first, second}, letters_(result.indices), factor_(factor) {
    for (const leg& one : legs_)
      for (const char letter : one.indices)
        if (letters_.find(letter) == std::string::npos) {
          letters_ += letter;
          terms_ *= orbitals;
        }
  }

  void run(const planes& first, const planes& second, planes& result) const {
    const std::array<const planes*, 2> factors{&first, &second};
    const table plan = table_for(result.kept());
    const std::size_t runs = (result.points() + length - 1) / length;
    const std::size_t tasks = result.times() * runs;
    const std::size_t read = plan.entries[0].size() + plan.entries[1].size();
    std::vector<buffer> memory(
        threads_for(tasks, double(tasks * length * (read + plan.rows.size()))));
    run_tasks(tasks, memory.size(), [&](std::size_t task, std::size_t thread) {
      if (!memory[thread]) {
        memory[thread] = make_buffer(2 * length * (read + 1));
        std::fill_n(memory[thread].get(), 2 * length * (read + 1), 0.0);
      }
      const std::size_t time = task / runs;
      const std::size_t start = task % runs * length;
      const std::size_t count = std::min(length, result.points() - start);
      double* row = memory[thread].get();
      for (std::size_t which = 0; which < 2; ++which)
        for (const std::uint32_t entry : plan.entries[which]) {
          factors[which]->read(entry, time, legs_[which].is_reversed, start, count, row,
                               result.is_real() ? nullptr : row + length);
          row += 2 * length;
        }
      for (std::size_t index = 0; index < result.kept().size(); ++index) {
        dispatch<kernel>(memory[thread].get(), &plan.rows[2 * terms_ * index], terms_, count,
                         result.is_real(), factor_, row);
        result.write(index, time, start, count, row, row + length);
      }
    });
  }

 private:
  /// The positions that are worked on together. Each entry that is read takes one row of so many
  /// real parts and as many imaginary ones.
  static constexpr std::size_t length = 128;

  struct table {
    /// Those of each factor that are needed, in the order of their rows.
    std::array<index_list, 2> entries;
    /// For each entry of the result and each term, the rows of its two factors.
    index_list rows;
  };

  table table_for(const index_list& wanted) const {
    table plan;
    plan.rows.resize(2 * terms_ * wanted.size());
    for (std::size_t which = 0; which < 2; ++which) {
      constexpr std::uint32_t unread = ~std::uint32_t(0);
      index_list row_of;
      for (std::size_t i = 0; i < terms_ * wanted.size(); ++i) {
        const std::size_t entry = entry_of(legs_[which], wanted[i / terms_] * terms_ + i % terms_);
        row_of.resize(std::max(row_of.size(), entry + 1), unread);
        if (row_of[entry] == unread) {
          row_of[entry] = std::uint32_t(plan.entries[0].size() + plan.entries[1].size());
          plan.entries[which].push_back(std::uint32_t(entry));
        }
        plan.rows[2 * i + which] = row_of[entry];
      }
    }
    return plan;
  }

  /// The digits of `term`, to the base of the number of orbitals, are the values of all letters.
  std::size_t entry_of(const leg& one, std::size_t term) const {
    std::size_t entry = 0;
    for (const char letter : one.indices) {
      std::size_t digits = term;
      for (std::size_t i = letters_.size() - 1; letters_[i] != letter; --i) digits /= orbitals_;
      entry = entry * orbitals_ + digits % orbitals_;
    }
    return entry;
  }

  struct kernel {
    template <class Isa>
    static IRBASIS_INLINE void run(const double* values, const std::uint32_t* rows,
                                   std::size_t terms, std::size_t count, bool is_real,
                                   double factor, double* result) {
      for (std::size_t j = 0; j < count; j += Isa::width) {
        lane_complex<Isa> sum{}, a, b;
        for (std::size_t term = 0; term < terms; ++term) {
          const double* const first = values + 2 * length * rows[2 * term] + j;
          const double* const second = values + 2 * length * rows[2 * term + 1] + j;
          load_vector(a.real, first);
          load_vector(b.real, second);
          if (is_real) {
            Isa::multiply_add(sum.real, a.real, b.real);
            continue;
          }
          load_vector(a.imag, first + length);
          load_vector(b.imag, second + length);
          sum.add_product(a, b);
        }
        sum.assign(sum, factor);
        store_vector(result + j, sum.real);
        store_vector(result + length + j, sum.imag);
      }
    }
  };

  std::size_t orbitals_;
  std::array<leg, 2> legs_;
  std::string letters_;    // those of the result, and then those that are summed over
  std::size_t terms_ = 1;  // of the sum
  double factor_;
};

}  // namespace irbasis::detail
