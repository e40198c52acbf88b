// Chooses among the instruction sets that the kernels are compiled for.
#pragma once

#include "common/sample.h"

#include <atomic>
#include <string>
#include <vector>

namespace ddstc {

// Those that this build and this CPU share, best first. The last is "portable".
std::vector<std::string> vector_paths();
void use_vector_path(const std::string& name);

// An index into Kernel::paths. Highway's own choice would be shared with its other users in the process.
extern std::atomic<size_t> chosen_path;

// A function with a version for each vector path. DDSTC_DISPATCH in targets.h defines one.
template <class Signature>
struct Kernel;

template <class Result, class... Arguments>
struct Kernel<Result(Arguments...)> {
    Result (*paths[4])(Arguments...); // AVX-512, AVX2, NEON, portable

    Result operator()(Arguments... arguments) const { return paths[chosen_path](arguments...); }
};

} // namespace ddstc
