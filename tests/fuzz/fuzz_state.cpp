// libFuzzer on stored states, which reach the database logic through the in-memory store.
// With FUZZ_SEEDS=folder it first writes its seeds there, and with FUZZ_DATABASE those of bases
// alone.
#include <cstdint>
#include <cstdlib>
#include <fstream>

#include "targets.hpp"

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  if (const char* folder = std::getenv("FUZZ_SEEDS")) {
    const std::vector<std::string> seeds = fuzz::seeds();
    for (std::size_t i = 0; i < (std::getenv("FUZZ_DATABASE") != nullptr ? 2 : seeds.size()); ++i)
      std::ofstream(std::string(folder) + "/seed" + std::to_string(i), std::ios::binary)
          << seeds[i];
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  fuzz::open_state({data, data + size});
  return 0;
}
