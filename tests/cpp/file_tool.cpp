// The HDF5 C back end for the Python tests, which make the files.
//   load FILE...         prints the error that each file gives
//   copy FROM TO [fit]   copies every basis, and the fit result if asked
#include <cstdio>
#include <string>
#include <vector>

#include "irbasis.hpp"

int main(int argc, char** argv) {
  const std::vector<std::string> words(argv + 1, argv + argc);
  if (words.at(0) == "copy") {
    for (const std::string& group : irbasis::database_groups(words.at(1)))
      irbasis::save(irbasis::basis(words[1], group), words.at(2));
    if (words.size() > 3) irbasis::save_fit(irbasis::load_fit(words[1]), words[2]);
    return 0;
  }
  for (std::size_t i = 1; i < words.size(); ++i) {
    try {
      std::printf("dim = %d\n", irbasis::load("F", 10, words[i]).dim());
    } catch (const irbasis::file_error& error) {
      std::puts(error.what());
    }
  }
}
